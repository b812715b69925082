"""Compile a helper once, and only as far as the kernels that call it need.

Numba would compile it anew for every mix of integer types, and each time optimise it and make machine
code, only to do both again inside the caller. That was half of a first run's compiling.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from numba.core import compiler, types
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from napari_greeda.solver.compiling.pipeline import Compiler, LinkedOnly

Chooser = Callable[[tuple[Any, ...]], Callable[..., Any]]


def register(name: Callable[..., Any], choose: Chooser, *, reordered: bool = False) -> None:
    """In kernels, let a call of `name` run the function that `choose` gives for the arguments' types."""

    def generic(_: Any, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        if keywords:
            return None
        return _compiled(choose(arguments), tuple(map(_widened, arguments)), reordered).signature

    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        compiled = _compiled(choose(signature.args), tuple(signature.args), reordered)
        context.add_linking_libs([compiled.library])
        return context.call_internal(builder, compiled.fndesc, signature, values)

    template = type(name.__name__, (AbstractTemplate,), {"key": name, "generic": generic})
    infer_global(name, types.Function(template))
    lower_builtin(name, types.VarArg(types.Any))(call)


def _widened(kind: Any) -> Any:
    kind = types.unliteral(kind)
    return types.int64 if kind in types.integer_domain and kind.bitwidth < 64 else kind


@cache
def _compiled(function: Callable[..., Any], arguments: tuple[Any, ...], reordered: bool) -> Any:
    flags: Any = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.nrt, flags.error_model = False, "numpy"
    flags.fastmath = {"reassoc", "contract", "nsz"} if reordered else False
    typing, target = cpu_target.typing_context, cpu_target.target_context
    library = LinkedOnly(target.codegen(), function.__name__)
    return compiler.compile_extra(
        typing, target, function, arguments, None, flags, {}, library=library, pipeline_class=Compiler
    )
