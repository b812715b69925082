"""The ways this package compiles a function. Numba is imported only when a kernel is not in the cache."""

import os
from collections.abc import Callable
from typing import Any, TypeVar, cast

from napari_greeda.solver.compiling.dispatch import Kernel, helpers

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, release the GIL, and cache on disk if there is a place to write.

    A kernel takes arrays, numbers and tuples of them, by position, and returns nothing, a number or a tuple
    of numbers. It makes no array: its caller gives it those to fill. So it counts no references, and its
    machine code runs without Numba. It calls helpers, not other kernels.
    """
    if os.environ.get("NUMBA_DISABLE_JIT", "0") != "0":
        return function
    return cast(Function, Kernel(function))


def helper(function: Function) -> Function:
    """Compile a function into the kernels that call it."""
    helpers[function] = {None: function}
    return function


def implements(stub: Callable[..., Any], arrays: type) -> Callable[[Function], Function]:
    """Make a helper the meaning of `stub` in kernels when its first argument is an `arrays` tuple."""

    def add(function: Function) -> Function:
        helpers.setdefault(stub, {})[arrays] = function
        return function

    return add


@helper
def square(value: float) -> float:
    """Numba makes a loop of `value ** 2`."""
    return value * value
