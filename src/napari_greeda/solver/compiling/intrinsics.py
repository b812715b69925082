"""What lanes and `prefetch` mean in kernels, in LLVM's instructions."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

from napari_greeda.solver.lanes import LANES, above, load, prefetch, store, summed

_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_ROUNDING = ("contract",)  # a product and a sum may be rounded as one


class _LanesType(types.Type):
    pass


_lanes = _LanesType("lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _define(function: Any, returns: Any, generate: Callable[..., Any], *options: tuple[type, ...]) -> None:
    """Give a function a meaning in kernels, which `generate` writes, for arguments of these kinds."""

    def generic(_: Any, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        fits = any(
            len(kinds) == len(arguments) and all(map(isinstance, arguments, kinds)) for kinds in options
        )
        return returns(*map(types.unliteral, arguments)) if fits else None

    infer_global(function)(type(function.__name__, (AbstractTemplate,), {"generic": generic}))
    for kinds in options:
        lower_builtin(function, *kinds)(generate)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = signature.args[0]
    if (kind.dtype, kind.layout) != (types.float32, "C"):
        raise TypeError(f"Lanes need a contiguous float32 array, not {kind}")
    array = context.make_array(kind)(context, builder, values[0])
    parts = zip(cgutils.unpack_tuple(builder, values[1]), signature.args[1], strict=True)
    index = [context.cast(builder, value, own, types.intp) for value, own in parts]
    if context.enable_boundscheck:
        last = [*index[:-1], builder.add(index[-1], cgutils.intp_t(LANES - 1))]
        cgutils.get_item_pointer(context, builder, kind, array, last, boundscheck=True)
    first = cgutils.get_item_pointer(
        context, builder, kind, array, index, boundscheck=context.enable_boundscheck
    )
    return builder.bitcast(first, _VECTOR.as_pointer())


def _vectors(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """The arguments, with a number repeated in every lane."""
    vectors = []
    for value, kind in zip(values, signature.args, strict=True):
        if kind != _lanes:
            number = context.cast(builder, value, kind, types.float32)
            one = builder.insert_element(_VECTOR(ir.Undefined), number, cgutils.int32_t(0))
            value = builder.shuffle_vector(one, one, ir.VectorType(cgutils.int32_t, LANES)(None))
        vectors.append(value)
    return vectors


def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_address(context, builder, signature, values), align=4)


def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    builder.store(values[2], _address(context, builder, signature, values), align=4)
    return context.get_dummy_value()


def _above(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.uitofp(builder.fcmp_ordered(">", *_vectors(context, builder, signature, values)), _VECTOR)


def _summed(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    (vector,), order = values, ir.VectorType(cgutils.int32_t, LANES)
    for power in reversed(range(LANES.bit_length() - 1)):  # add one half to the other, until one lane has all
        other = builder.shuffle_vector(vector, vector, order([lane ^ 2**power for lane in range(LANES)]))
        vector = builder.fadd(vector, other)
    return builder.fpext(builder.extract_element(vector, cgutils.int32_t(0)), ir.DoubleType())


def _arithmetic(instruction: str) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return getattr(builder, instruction)(*_vectors(context, builder, signature, values), flags=_ROUNDING)

    return generate


def _prefetch(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    index = context.cast(builder, values[1], signature.args[1], types.intp)
    address = builder.bitcast(builder.gep(data, [index]), cgutils.voidptr_t)
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
    function = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], kind)
    builder.call(function, [address, *map(cgutils.int32_t, (0, 3, 1))])  # to read, into every data cache
    return context.get_dummy_value()


def define() -> None:
    pairs = (_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)
    _define(prefetch, types.none, _prefetch, (types.Array, types.Integer))
    _define(load, _lanes, _load, (types.Array, types.BaseTuple))
    _define(store, types.none, _store, (types.Array, types.BaseTuple, _LanesType))
    _define(above, _lanes, _above, *pairs)
    _define(summed, types.float64, _summed, (_LanesType,))
    for name, instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
        _define(getattr(operator, name), _lanes, _arithmetic(instruction), *pairs)
        _define(getattr(operator, f"i{name}"), _lanes, _arithmetic(instruction), *pairs)
