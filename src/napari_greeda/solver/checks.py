"""Argument checks. Numba does not check bounds, so nothing reaches a kernel without passing these."""

import math
import numbers
from collections.abc import Collection

import numpy as np
from numpy.typing import ArrayLike

MAX_VERTICES = 10_000_000
MAX_OBJECTS = 10_000
FORBIDDING = 1e15  # a cost from here on stands for infinity, and would swamp any sum that it entered
MAX_COST = 1e100  # sums of costs stay far from overflow


def whole_number(name: str, value: object, low: int = 0, high: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if not low <= int(value) <= high:
        bounds = f"at least {low}" if high == math.inf else f"between {low} and {high:,}"
        raise ValueError(f"{name} must be {bounds}, not {value}")
    return int(value)


def real_number(name: str, value: object, low: float = -MAX_COST) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not low <= float(value) <= MAX_COST:
        raise ValueError(f"{name} must be between {low:g} and {MAX_COST:g}, not {value}")
    return float(value)


def one_of(name: str, value: str, choices: Collection[str]) -> str:
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return value


def integers(name: str, values: ArrayLike, shape: tuple[int, ...], low: int, end: int) -> np.ndarray:
    """A new int32 array of values in `range(low, end)`. In `shape`, -1 stands for any length."""
    array = _shaped(name, values, shape, "iu", "whole numbers")
    if array.size and not low <= array.min() <= array.max() < end:
        wrong = array.min() if array.min() < low else array.max()
        raise ValueError(f"{name} holds {wrong}, but its values must be at least {low} and below {end}")
    return np.array(array, np.int32, order="C")


def reals(name: str, values: ArrayLike, shape: tuple[int, ...]) -> np.ndarray:
    """A new float64 array of finite values."""
    array = np.array(_shaped(name, values, shape, "iuf", "numbers"), np.float64, order="C")
    if array.size and not -MAX_COST <= array.min() <= array.max() <= MAX_COST:
        raise ValueError(f"{name} must be finite, and at most {MAX_COST:g} in size")
    return array


def costs(name: str, values: ArrayLike, length: int) -> np.ndarray:
    """A new float64 array of finite values, and of infinity, which forbids."""
    array = np.array(_shaped(name, values, (length,), "iuf", "numbers"), np.float64, order="C")
    if not array.min(initial=0) >= -MAX_COST:
        raise ValueError(f"{name} must be finite and at least {-MAX_COST:g}, or else inf, which forbids")
    return array


def _shaped(name: str, values: ArrayLike, shape: tuple[int, ...], kinds: str, what: str) -> np.ndarray:
    array = np.asarray(values)
    if array.shape == (0,) and shape[0] <= 0:  # an empty list has neither columns nor a type
        array = array.reshape([max(length, 0) for length in shape])
    if array.size and array.dtype.kind not in kinds:
        raise TypeError(f"{name} must hold {what}, not {array.dtype}")
    if array.ndim != len(shape) or any(n not in (-1, m) for n, m in zip(shape, array.shape, strict=True)):
        wanted = ", ".join("n" if length < 0 else str(length) for length in shape)
        raise ValueError(f"{name} must have the shape ({wanted}), not {array.shape}")
    return array
