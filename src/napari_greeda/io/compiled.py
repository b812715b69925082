"""Telling a first run, which has to compile, from later ones, which find Numba's cache."""

import os
import sys
from contextlib import closing
from pathlib import Path
from typing import Any

from numba.extending import is_jitted

from napari_greeda.matching.progress import Progress, Steps


def saying_compiling(steps: Steps[Any]) -> Steps[Any]:
    """Run a job, and explain the wait in its stages if most of its kernels are not compiled yet."""
    modules = [
        module for name, module in [*sys.modules.items()] if name.startswith("napari_greeda.matching.")
    ]
    kernels = {one for module in modules for one in vars(module).values() if is_jitted(one)}
    if 2 * sum(map(_is_ready, kernels)) > len(kernels):
        return (yield from steps)
    with closing(steps):
        while True:
            try:
                stage, fraction = next(steps)
            except StopIteration as stop:
                return stop.value
            yield Progress(f"Compiling (first run only): {stage[:1].lower()}{stage[1:]}", fraction)


def _is_ready(kernel: Any) -> bool:
    if kernel.signatures or not kernel.stats.cache_path:
        return bool(kernel.signatures)
    source = Path(kernel.py_func.__code__.co_filename)
    indices = Path(kernel.stats.cache_path).glob(f"{source.stem}.{kernel.__name__}-*.nbi")
    return any(os.path.getmtime(index) >= os.path.getmtime(source) for index in indices)
