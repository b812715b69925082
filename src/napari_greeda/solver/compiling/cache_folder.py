"""Where compiled kernels are kept."""

import hashlib
import os
import sys
from functools import cache
from pathlib import Path

import numba
import numpy as np
from numba.misc.appdirs import AppDirs

PACKAGE = Path(__file__).resolve().parents[2]


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _build_name() -> str:
    """All that the machine code depends on, but for the processor."""
    config: dict[str, object] = vars(numba.config)
    options = [config[name] for name in ("BOUNDSCHECK", "OPT", "DEBUGINFO_DEFAULT")]
    return f"kernels-{digest(sys.version, numba.__version__, np.__version__, options)}"


BUILD = _build_name()


@cache
def cache_folder() -> Path | None:
    """In the first place that can be written, of those that Numba would try; or None."""
    own = f"{PACKAGE.name}-{digest(str(PACKAGE))}"
    chosen = vars(numba.config)["CACHE_DIR"]
    places = [Path(chosen, own)] if chosen else []
    places += [PACKAGE / "__pycache__", Path(AppDirs("numba", appauthor=False).user_cache_dir, own)]
    return next((place / BUILD for place in places if _is_usable(place / BUILD)), None)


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
