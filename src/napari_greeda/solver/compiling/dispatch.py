"""Call the machine code that fits a kernel's arguments, from memory, the cache or the compiler.

Numba's own dispatcher would do, but importing it takes as long as solving a small problem.
"""

import threading
from collections.abc import Callable
from functools import update_wrapper
from typing import Any

from napari_greeda.solver.compiling import kernel_cache
from napari_greeda.solver.compiling.arguments import Kinds, kinds_of
from napari_greeda.solver.compiling.machine_code import Loaded
from napari_greeda.solver.compiling.watch import compiling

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
        kinds = kinds_of(arguments, words)
        return (self.loaded.get(kinds) or self._load(kinds)).run(words)

    def _load(self, kinds: Kinds) -> Loaded:
        with self._loading:
            if kinds not in self.loaded:
                file = kernel_cache.file_for(self.function, kinds)
                code = kernel_cache.read(file, self.function.__module__) if file else None
                if code is None:
                    with compiling:
                        from napari_greeda.solver.compiling.compiler import compiled

                        code = compiled(self.function, kinds, helpers)
                    self.compilations += 1
                    if file:
                        kernel_cache.write(file, code)
                self.loaded[kinds] = Loaded(code)
            return self.loaded[kinds]
