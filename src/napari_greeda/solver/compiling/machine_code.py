"""A compiled kernel, and how it is loaded and run."""

import ctypes
import importlib
from functools import cache
from struct import Struct
from typing import Any, NamedTuple

import llvmlite.binding as llvm

ENTRY = "greeda_kernel"  # takes a row of 8-byte arguments and one for its results, and says if it failed
_ENTRY_TYPE = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_char_p, ctypes.c_void_p)  # a call releases the GIL


class MachineCode(NamedTuple):
    name: str
    object_file: bytes
    needs: list[str]  # the functions that it calls but does not hold
    arguments: str  # as `struct` writes formats
    results: str
    returns_tuple: bool


class Loaded:
    def __init__(self, code: MachineCode) -> None:
        self._name, self._returns_tuple = code.name, code.returns_tuple
        self._arguments, self._results = Struct(code.arguments), Struct(code.results)
        self._room = ctypes.c_int64 * len(code.results)
        machine = _target().create_target_machine(opt=0, jit=True)  # it only loads
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)  # it owns the code
        if not all(map(llvm.address_of_symbol, code.needs)):  # Numba brings some mathematics of its own
            importlib.import_module("numba.core.registry").cpu_target.target_context.refresh()
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code.object_file))
        self._engine.finalize_object()
        self._entry = _ENTRY_TYPE(self._engine.get_function_address(ENTRY))

    def run(self, words: list[Any]) -> Any:
        room = self._room()
        if self._entry(self._arguments.pack(*words), room):
            raise IndexError(f"The kernel {self._name} was given an index or a shape that does not fit")
        results = self._results.unpack(room)
        return results if self._returns_tuple else next(iter(results), None)


@cache
def _target() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.Target.from_triple(llvm.get_process_triple())


@cache
def processor() -> tuple[str, ...]:
    """Machines that share a home folder must not run each other's code."""
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features
