"""Sixteen single-precision numbers that a kernel works on at once, in the processor's vector registers.

Numba vectorises a short loop only by luck, and takes long to compile it. In a kernel, `load(array, index)`
gives the entries from that index on along the last axis. They can be added, subtracted, multiplied and
divided, with each other or with a number, and `store` puts them back.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

LANES = 16
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_ROUNDING = ("contract",)  # a product and a sum may be rounded as one


class _LanesType(types.Type):
    pass


_lanes = _LanesType("lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def zeros(*shape: int) -> np.ndarray:
    """An array for lanes. Its last axis is filled up, and it starts where they are quickest to load."""
    shape = *shape[:-1], shape[-1] + -shape[-1] % LANES
    room = np.zeros(math.prod(shape) + LANES, np.float32)
    start = -room.__array_interface__["data"][0] // room.itemsize % LANES
    return room[start : start - LANES].reshape(shape)


def load(array: np.ndarray, index: tuple[int, ...]) -> Any:
    """Of a contiguous float32 array. No part of the index may be negative."""
    return array[index[:-1]][index[-1] : index[-1] + LANES].copy()


def store(array: np.ndarray, index: tuple[int, ...], lanes: Any) -> None:
    array[index[:-1]][index[-1] : index[-1] + LANES] = lanes


def above(lanes: Any, limit: Any) -> Any:
    """1 in the lanes that exceed the limit, and 0 in the others."""
    return np.float32(lanes > limit)


def summed(lanes: Any) -> float:
    return float(lanes.sum())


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


_PAIRS = (_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)
_define(load, _lanes, _load, (types.Array, types.BaseTuple))
_define(store, types.none, _store, (types.Array, types.BaseTuple, _LanesType))
_define(above, _lanes, _above, *_PAIRS)
_define(summed, types.float64, _summed, (_LanesType,))
for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), _lanes, _arithmetic(_instruction), *_PAIRS)
    _define(getattr(operator, f"i{_name}"), _lanes, _arithmetic(_instruction), *_PAIRS)
