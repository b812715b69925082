"""Call the machine code that fits a kernel's arguments, from memory, the cache or the compiler.

Numba's own dispatcher would do, but importing it takes as long as solving a small problem.
"""

import threading
from collections.abc import Callable
from functools import cache, update_wrapper
from typing import Any

import numpy as np

from napari_greeda.solver.compiling import kernel_cache
from napari_greeda.solver.compiling.machine_code import Loaded
from napari_greeda.solver.compiling.watch import compiling

CONTIGUOUS, WRITEABLE = 0x1, 0x400  # among an array's flags
Kinds = tuple[Any, ...]

# What a name stands for in kernels: by the class of its first argument, or under None for any.
helpers: dict[Callable[..., Any], dict[type | None, Callable[..., Any]]] = {}


class Kernel:
    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function)
        self.function = function
        self.loaded: dict[Kinds, Loaded] = {}
        self.compilations = 0
        self._loading = threading.Lock()

    def __call__(self, *arguments: Any) -> Any:
        words: list[Any] = []
        kinds = _kinds(arguments, words)
        return (self.loaded.get(kinds) or self._load(kinds)).run(words)

    def _load(self, kinds: Kinds) -> Loaded:
        with self._loading:
            if kinds not in self.loaded:
                file = kernel_cache.file_for(self.function, kinds)
                code = kernel_cache.read(file, self.function.__module__) if file else None
                if code is None:
                    with compiling:
                        from napari_greeda.solver.compiling.compiler import compiled

                        code = compiled(self.function, kinds)
                    self.compilations += 1
                    if file:
                        kernel_cache.write(file, code)
                self.loaded[kinds] = Loaded(code)
            return self.loaded[kinds]


def _kinds(values: tuple[Any, ...], words: list[Any]) -> Kinds:
    """A tuple's class and the kind of each value. Adds each number, and each array's address, to `words`."""
    kinds: list[Any] = [type(values)]
    for value in values:
        if isinstance(value, np.ndarray):
            words.append(id(value))
            kinds.append((value.dtype, value.ndim, value.flags.num & (CONTIGUOUS | WRITEABLE)))
        elif isinstance(value, tuple):
            kinds.append(_kinds(value, words))
        else:
            number = _number(value.__class__)
            words.append(number(value))
            kinds.append(number)
    return tuple(kinds)


@cache
def _number(kind: type) -> type:
    for wide, narrow in ((bool, np.bool_), (int, np.integer), (float, np.floating)):
        if issubclass(kind, (wide, narrow)):
            return wide
    raise TypeError(f"A kernel takes arrays, numbers and tuples of them, not {kind.__name__}")
