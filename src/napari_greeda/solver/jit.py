"""The ways this package compiles a function."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.core.registry import CPUDispatcher
from numba.core.types import unliteral
from numba.extending import intrinsic

from napari_greeda.solver.compiling.helpers import register
from napari_greeda.solver.compiling.kernel_cache import KernelCache
from napari_greeda.solver.compiling.pipeline import Compiler

Function = TypeVar("Function", bound=Callable[..., Any])

_implementations: dict[Callable[..., Any], dict[type, Callable[..., Any]]] = {}


def kernel(function: Function) -> Function:
    """Compile on first use, release the GIL, and cache on disk if there is a place to write.

    A kernel makes and returns no array: its caller gives it those to fill. So it counts no references, which
    would cost two atomic operations for each array that it passes on, and much of the time to compile it.

    Never `parallel=True`: napari runs such kernels on its GUI thread, and a second one in a
    worker aborts the process under Numba's fallback threading layer.
    """
    if vars(numba.config)["DISABLE_JIT"]:
        return function
    options = {
        "nopython": True,
        "nogil": True,
        "error_model": "numpy",
        "no_cfunc_wrapper": True,
        "_nrt": False,
    }
    return cast(Function, _Kernel(function, targetoptions=options, pipeline_class=Compiler))


class _Kernel(CPUDispatcher):
    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        super().__init__(function, **options)
        self._cache: Any = KernelCache(function)

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """For a call from another kernel. Numba would compile this one anew for each constant it is given."""
        return super().get_call_template(tuple(map(unliteral, arguments)), keywords)

    def _compilation_chain_init_hook(self) -> None:
        """Numba would look through every installed package for extensions, of which kernels use none."""


def helper(function: Function) -> Function:
    """Compile a function into the kernels that call it."""
    register(function, lambda _: function)
    return function


def vector_helper(function: Function) -> Function:
    """A helper that may sum in any order, so that its loops can take several numbers at once."""
    register(function, lambda _: function, reordered=True)
    return function


def implements(stub: Callable[..., Any], arrays: type) -> Callable[[Function], Function]:
    """Make a helper the meaning of `stub` in kernels when its first argument is an `arrays` tuple."""
    if stub not in _implementations:
        _implementations[stub] = {}
        register(stub, lambda types: _implementations[stub][types[0].instance_class])

    def add(function: Function) -> Function:
        _implementations[stub][arrays] = function
        return function

    return add


@helper
def square(value: float) -> float:
    """Numba makes a loop of `value ** 2`."""
    return value * value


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
