"""Compile in another process, which fills the cache. Numba's compiler holds the GIL, and uses one core."""

import atexit
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from napari_greeda.solver.compiling.cache_folder import cache_folder
from napari_greeda.solver.compiling.watch import compiling

PATIENCE = 300  # seconds from a child's start, after which nobody waits for it
_CHILD = """
import gc, importlib, os, pathlib, sys
module, function, marker, *sys.path[:] = sys.argv[1:]
gc.set_threshold(100_000)
getattr(importlib.import_module(module), function)()
pathlib.Path(marker).touch()
os._exit(0)
"""


class _Child(NamedTuple):
    process: subprocess.Popen[bytes]
    packages: tuple[str, ...]
    deadline: float


_children: dict[str, _Child] = {}
_starting = threading.Lock()


def prepare(rehearse: Callable[[], object], *packages: str) -> None:
    """Have a child call a function that uses the kernels in these packages.

    Not if one has done so before, or another is at work. The environment variable GREEDA_PREPARE=0
    turns this off.
    """
    folder = cache_folder()
    if folder is None or os.environ.get("GREEDA_PREPARE") == "0" or getattr(sys, "frozen", False):
        return
    module, function = rehearse.__module__, rehearse.__name__
    marker = folder / f"{module}.{function}.done"
    with _starting:
        if marker.stem in _children or marker.exists() or is_preparing():
            return
        try:
            process = subprocess.Popen(
                [sys.executable, "-c", _CHILD, module, function, marker, *map(str, sys.path)],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except OSError:  # then each kernel is compiled here, when it is needed
            return
        _children[marker.stem] = _Child(
            process, tuple(f"{package}." for package in packages), time.monotonic() + PATIENCE
        )
        atexit.register(_stop, process)


def is_preparing() -> bool:
    """Whether a child is still at work."""
    return any(map(_is_working, [*_children.values()]))


def wait_for(file: Path, module: str) -> None:
    """Sleep while a child may yet write this file, for a kernel of that module."""
    children = [child for child in [*_children.values()] if module.startswith(child.packages)]
    while any(map(_is_working, children)) and not file.exists():
        with compiling:
            time.sleep(0.05)


def _is_working(child: _Child) -> bool:
    return child.process.poll() is None and time.monotonic() < child.deadline


def _stop(process: subprocess.Popen[bytes]) -> None:
    process.kill()  # what it has finished stays in the cache
    process.wait()
