"""Numba's compiler, without the steps that kernels have no use for.

It would optimise each function three times, for the sake of reference counts that kernels do not keep.
"""

from typing import Any

import llvmlite.binding as llvm
from numba.core import config
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompilerBase, DefaultPassBuilder

# For closures, `with`, array expressions and loops over mixed tuples.
_IDLE = {"InlineClosureLikes", "WithLifting", "NopythonRewrites", "LiteralUnroll"}


class Compiler(CompilerBase):
    def define_pipelines(self) -> list[Any]:
        state: Any = self.state
        if state.library is None:
            state.library = _OptimisedOnce(state.targetctx.codegen(), state.func_id.func_qualname)
            state.library.enable_object_caching()
        pipeline = DefaultPassBuilder.define_nopython_pipeline(state)
        pipeline.passes = [step for step in pipeline.passes if step[0].__name__ not in _IDLE]
        pipeline.finalize()
        return [pipeline]


class _OptimisedOnce(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        tuning = llvm.create_pipeline_tuning_options(speed_level=int(vars(config)["OPT"]))
        tuning.loop_vectorization, tuning.slp_vectorization = True, False
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


class LinkedOnly(_OptimisedOnce):
    """Code that is never run as it stands, but only copied into its callers."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
