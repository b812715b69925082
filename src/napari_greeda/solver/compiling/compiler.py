"""Compile a kernel with Numba, into machine code that runs without it."""

from collections.abc import Callable, Iterator
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.compiler_lock import global_compiler_lock

from napari_greeda.solver.compiling import intrinsics, pipeline
from napari_greeda.solver.compiling.arguments import CONTIGUOUS, WRITEABLE, Kinds
from napari_greeda.solver.compiling.machine_code import ENTRY, MachineCode

_NUMBERS = {bool: types.boolean, int: types.int64, float: types.float64}
_WORD = ir.IntType(64)

intrinsics.define()


def compiled(function: Callable[..., Any], kinds: Kinds, helpers: dict[Any, Any]) -> MachineCode:
    with global_compiler_lock:
        for name, meanings in [*helpers.items()]:
            pipeline.register(name, meanings)
        body = pipeline.lowered(function, tuple(map(_numba_type, kinds[1:])))
        library = pipeline.Unoptimised(body.target_context.codegen(), function.__name__)
        with body.target_context.push_code_library(library):
            entry, arguments, results = _entry(body)
        library.add_ir_module(entry)
        library.add_linking_library(body.library)
        library.finalize()
        module, machine = library._final_module, library.codegen._tm
        tuning = llvm.create_pipeline_tuning_options(speed_level=int(vars(numba.config)["OPT"]))
        tuning.loop_vectorization, tuning.slp_vectorization = True, False
        passes = llvm.create_pass_builder(machine, tuning)
        passes.getModulePassManager().run(module, passes)
        needs = [one.name for one in module.functions if one.is_declaration and "." not in one.name]
        returns_tuple = _is_tuple(body.signature.return_type)
        return MachineCode(
            function.__name__, machine.emit_object(module), needs, arguments, results, returns_tuple
        )


def _is_tuple(kind: Any) -> bool:
    return isinstance(kind, types.BaseTuple)


def _numba_type(kind: Any) -> Any:
    if not isinstance(kind, tuple):
        return _NUMBERS[kind]
    if isinstance(kind[0], np.dtype):
        dtype, dimensions, flags = kind
        layout: Any = "C" if flags & CONTIGUOUS else "A"
        return types.Array(numba.from_dtype(dtype), dimensions, layout, readonly=not flags & WRITEABLE)
    return types.BaseTuple.from_types([_numba_type(part) for part in kind[1:]], kind[0])


def _entry(body: Any) -> tuple[Any, str, str]:
    """A module whose function `ENTRY` calls the body, and the formats of its arguments and its results."""
    context, signature = body.target_context, body.signature
    module = context.create_module(ENTRY)
    entry = ir.Function(module, ir.FunctionType(cgutils.int32_t, [_WORD.as_pointer()] * 2), ENTRY)
    builder = ir.IRBuilder(entry.append_basic_block())
    arguments, results = (_Words(context, builder, row) for row in entry.args)
    values = [arguments.take(kind) for kind in signature.args]
    status, result = context.call_internal_no_propagate(builder, body.fndesc, signature, values)
    results.put(signature.return_type, result)
    builder.ret(builder.zext(status.is_error, cgutils.int32_t))
    return module, arguments.format, results.format


class _Words:
    """Writes the code that reads or fills a row of words, one after another, and notes the row's format."""

    def __init__(self, context: Any, builder: Any, row: Any) -> None:
        self._context, self._builder, self._row = context, builder, row
        self.format = ""

    def take(self, kind: Any) -> Any:
        if _is_tuple(kind):
            return self._context.make_tuple(self._builder, kind, [self.take(part) for part in kind])
        place, wide = self._next(kind)
        word = self._builder.load(place)
        if isinstance(kind, types.Array):
            return self._array(kind, word)
        return self._context.cast(self._builder, word, wide, kind)

    def put(self, kind: Any, value: Any) -> None:
        if _is_tuple(kind):
            for part, its_value in zip(kind, cgutils.unpack_tuple(self._builder, value), strict=True):
                self.put(part, its_value)
        elif kind != types.none:
            place, wide = self._next(kind)
            self._builder.store(self._context.cast(self._builder, value, kind, wide), place)

    def _next(self, kind: Any) -> tuple[Any, Any]:
        place = self._builder.gep(self._row, [_WORD(len(self.format))])
        if isinstance(kind, types.Float):
            self.format += "d"
            return self._builder.bitcast(place, ir.DoubleType().as_pointer()), types.float64
        self.format += "q"
        return place, types.int64

    def _array(self, kind: Any, address: Any) -> Any:
        """From NumPy's object, whose fields after the header are data, ndim, shape and strides."""
        context, builder = self._context, self._builder
        data, _, shape, strides = self._read(builder.add(address, _WORD(object.__basicsize__)), 4)
        array = context.make_array(kind)(context, builder)
        context.populate_array(
            array,
            data=builder.inttoptr(data, array.data.type),
            shape=list(self._read(shape, kind.ndim)),
            strides=list(self._read(strides, kind.ndim)),
            itemsize=context.get_abi_sizeof(context.get_data_type(kind.dtype)),
            meminfo=None,
        )
        return array._getvalue()

    def _read(self, address: Any, count: int) -> Iterator[Any]:
        first = self._builder.inttoptr(address, _WORD.as_pointer())
        return (self._builder.load(self._builder.gep(first, [_WORD(k)])) for k in range(count))
