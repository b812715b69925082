"""The ways this package compiles a function."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic, overload

Function = TypeVar("Function", bound=Callable[..., Any])

# Without Numba's runtime a function cannot allocate, and so counts no references: passing it a
# tuple of arrays is free, where it would otherwise cost two atomic operations an array.
_HELPER_OPTIONS: Any = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile on first use, release the GIL, and cache on disk wherever Numba can write.

    Never `parallel=True`: napari runs such kernels on its GUI thread, and a second one in a
    worker aborts the process under Numba's fallback threading layer.
    """
    options: Any = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    # The cache does not record whether bounds were checked, so checked runs must not share it.
    cache = not getattr(numba.config, "BOUNDSCHECK", False)
    try:
        return cast(Function, numba.njit(cache=cache, **options)(function))
    except RuntimeError:  # neither the package folder nor the user's cache folder is writable
        return cast(Function, numba.njit(**options)(function))


def helper(function: Function) -> Function:
    """Compile a function that allocates nothing into the kernels that call it."""
    overload(function, jit_options=_HELPER_OPTIONS, strict=False)(lambda *_: function)
    return function


def implements(stub: Callable[..., Any], arrays: type) -> Callable[[Function], Function]:
    """Make a helper the meaning of `stub` in kernels when its first argument is an `arrays` tuple."""

    def register(function: Function) -> Function:
        def choose(*types: Any) -> Function | None:
            return function if types[0].instance_class is arrays else None

        overload(stub, jit_options=_HELPER_OPTIONS, strict=False)(choose)
        return function

    return register


def _prefetch(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], kind)
        builder.call(function, [address, *map(cgutils.int32_t, (0, 3, 1))])  # to read, into every data cache
        return context.get_dummy_value()

    return numba.void(array, numba.int64), generate


# In a kernel, `prefetch(array, index)` asks the processor to load that entry. Any index is safe.
prefetch: Any = intrinsic(_prefetch)
