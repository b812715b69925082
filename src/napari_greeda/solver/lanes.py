"""Sixteen single-precision numbers that a kernel works on at once, in the processor's vector registers.

Numba vectorises a short loop only by luck, and takes long to compile it. In a kernel, `load(array, index)`
gives the entries from that index on along the last axis. They can be added, subtracted, multiplied and
divided, with each other or with a number, and `store` puts them back. `prefetch` is another thing
that processors can do and Numba has no word for.
"""

import math
from typing import Any

import numpy as np

LANES = 16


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


def prefetch(array: np.ndarray, index: int) -> None:
    """In a kernel, ask the processor to load that entry. Any index is safe."""
