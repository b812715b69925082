"""Where compiled kernels are kept."""

import hashlib
import os
import shutil
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

import llvmlite
import numpy as np

PACKAGE = Path(__file__).resolve().parents[2]
KEPT_BUILDS = 4  # for other branches, versions of Python and options of Numba
_OPTIONS = "BOUNDSCHECK", "OPT", "DEBUGINFO", "CPU_NAME", "CPU_FEATURES", "ENABLE_AVX"


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _source_digest() -> str:
    """Of every file: a kernel holds code and constants from other files than its own."""
    source = hashlib.sha256()
    for folder, inner, names in os.walk(PACKAGE):
        inner[:] = sorted(set(inner) - {"__pycache__"})
        for name in sorted(names):
            if name.endswith(".py") and not name.startswith("."):  # editors keep hidden locks and copies
                with open(os.path.join(folder, name), "rb") as file:
                    source.update(name.encode() + b"\0" + file.read())
    return source.hexdigest()


def _build_name() -> str:
    """All that the machine code depends on, but for the processor."""
    options = [os.environ.get(f"NUMBA_{name}") for name in _OPTIONS]
    return f"kernels-{digest(_source_digest(), sys.version, llvmlite.__version__, np.__version__, options)}"


BUILD = _build_name()


@cache
def cache_folder() -> Path | None:
    """In the first place that can be written, of those that Numba would try; or None."""
    own = f"{PACKAGE.name}-{digest(str(PACKAGE))}"
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    places = [Path(chosen, own)] if chosen else []
    places += [PACKAGE / "__pycache__", Path(_user_cache(), "numba", own)]
    folder = next((place / BUILD for place in places if _is_usable(place / BUILD)), None)
    if folder:
        _delete_old_builds(folder.parent)
    return folder


def _user_cache() -> str:
    if sys.platform == "darwin":
        return os.path.expanduser("~/Library/Caches")
    variable = "LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME"
    return os.environ.get(variable) or os.path.expanduser("~/.cache")


def _delete_old_builds(place: Path) -> None:
    """Every upgrade or edit leaves one. A folder's time is that of its last use, when it was probed."""
    with suppress(OSError):  # another process may be at it too
        builds = sorted(place.glob("kernels-*"), key=lambda build: build.stat().st_mtime)
        for build in builds[:-KEPT_BUILDS]:
            if build.name != BUILD:
                shutil.rmtree(build)


def _is_usable(folder: Path) -> bool:
    """One try. Numba's own check uses `tempfile`, which on Windows retries almost for ever if denied."""
    probe = folder / f"{os.urandom(8).hex()}.partial"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError:
        return False
    return True
