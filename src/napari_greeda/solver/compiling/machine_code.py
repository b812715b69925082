"""Turn a compiled kernel into bytes and back, loading no more than it takes to call it.

Numba's own way parses each kernel's bitcode, imports much of the compiler and compiles its runtime,
which together take longer than solving a small problem.
"""

import pickle
from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps


def packed(compiled: Any) -> bytes:
    (name, _, (code, bitcode)), description, environment, signature, *_, others = compiled._reduce()
    module = compiled.library._get_module_for_linking()
    symbols = {
        value.name for value in [*module.functions, *module.global_variables] if not value.is_declaration
    }
    # A callee's environment is read only for its constants, and loading it imports the callee's module.
    environments = [other for other in others if other.consts]
    return dumps((name, code, bitcode, symbols, description, environment, signature, environments))


def unpacked(payload: bytes, context: Any) -> Any:
    name, code, bitcode, symbols, description, environment, signature, environments = pickle.loads(payload)
    library = _Loaded(context.codegen(), name, code, bitcode, symbols)
    entry_point = context.get_executable(library, description, environment)
    for other in environments:
        library.codegen.set_env(other.env_name, other)
    fields: dict[str, Any] = dict.fromkeys(CompileResult._fields) | {
        "typing_context": context.typing_context,
        "target_context": context,
        "entry_point": entry_point,
        "signature": signature,
        "objectmode": False,
        "lifted": (),
        "fndesc": description,
        "library": library,
        "environment": environment,
        "reload_init": [],
        "referenced_envs": environments,
    }
    return CompileResult(**fields)


class _Loaded(JITCodeLibrary):
    """Machine code from the cache. Its bitcode is parsed only if a kernel that calls it is compiled."""

    def __init__(self, codegen: Any, name: str, code: bytes, bitcode: bytes, symbols: set[str]) -> None:
        super().__init__(codegen, name)
        self._bitcode = bitcode
        self.enable_object_caching()
        self._set_compiled_object(code)
        self._finalize_final_module()
        codegen._engine._defined_symbols |= symbols

    def _get_module_for_linking(self) -> Any:
        if self._shared_module is None:
            self._shared_module = llvm.parse_bitcode(self._bitcode)
        return self._shared_module
