"""Take a kernel or a helper through Numba's compiler once, and no further than LLVM's unoptimised code.

Numba would compile a helper anew for every mix of integer types, and each time optimise it three times and
make machine code, only to do it all again inside the caller. That was half of a first run's compiling.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from numba.core import compiler, types
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

# For closures, `with`, array expressions and loops over mixed tuples.
_IDLE = {"InlineClosureLikes", "WithLifting", "NopythonRewrites", "LiteralUnroll"}
_registered: set[Callable[..., Any]] = set()


@cache
def lowered(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    flags: Any = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.nrt, flags.error_model = False, "numpy"
    typing, target = cpu_target.typing_context, cpu_target.target_context
    library = Unoptimised(target.codegen(), function.__name__)
    return compiler.compile_extra(
        typing, target, function, arguments, None, flags, {}, library=library, pipeline_class=_Compiler
    )


def register(name: Callable[..., Any], meanings: dict[type | None, Callable[..., Any]]) -> None:
    """Let kernels call a helper. Its meaning may depend on the class of its first argument."""
    if name in _registered:
        return
    _registered.add(name)

    def meaning(arguments: tuple[Any, ...]) -> Any:
        function = meanings.get(None) or meanings[arguments[0].instance_class]
        return lowered(function, tuple(map(_widened, arguments)))

    def generic(_: Any, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        return None if keywords else meaning(arguments).signature

    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        body = meaning(signature.args)
        context.add_linking_libs([body.library])
        return context.call_internal(builder, body.fndesc, signature, values)

    template = type(name.__name__, (AbstractTemplate,), {"key": name, "generic": generic})
    infer_global(name, types.Function(template))
    lower_builtin(name, types.VarArg(types.Any))(call)


def _widened(kind: Any) -> Any:
    kind = types.unliteral(kind)
    return types.int64 if kind in types.integer_domain and kind.bitwidth < 64 else kind


class _Compiler(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [step for step in pipeline.passes if step[0].__name__ not in _IDLE]
        pipeline.finalize()
        return [pipeline]


class Unoptimised(JITCodeLibrary):
    """Code that is only linked together."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
