"""Telling a first run, which has to compile, from later ones, which find Numba's cache."""

import os
import sys
from pathlib import Path
from typing import Any

from numba.extending import is_jitted

from napari_greeda.core.progress import Progress, Steps, relay


def saying_compiling(steps: Steps[Any]) -> Steps[Any]:
    """Run a job, and explain the wait in its stages if most of its kernels are not compiled yet."""
    modules = [
        module for name, module in [*sys.modules.items()] if name.startswith("napari_greeda.matching.")
    ]
    kernels = {one for module in modules for one in vars(module).values() if is_jitted(one)}
    if 2 * sum(map(_is_ready, kernels)) > len(kernels):
        return (yield from steps)
    return (yield from relay(steps, _as_compiling))


def _as_compiling(event: Progress) -> Progress:
    return event._replace(stage=f"Compiling (first run only): {event.stage[:1].lower()}{event.stage[1:]}")


def _is_ready(kernel: Any) -> bool:
    if kernel.signatures or not kernel.stats.cache_path:
        return bool(kernel.signatures)
    source = Path(kernel.py_func.__code__.co_filename)
    indices = Path(kernel.stats.cache_path).glob(f"{source.stem}.{kernel.__name__}-*.nbi")
    return any(os.path.getmtime(index) >= os.path.getmtime(source) for index in indices)
