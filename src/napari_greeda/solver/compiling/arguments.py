"""The kinds of a kernel's arguments, for which it is compiled, and the words that they are passed as."""

from functools import cache
from typing import Any

import numpy as np

CONTIGUOUS, WRITEABLE = 0x1, 0x400  # among an array's flags
Kinds = tuple[Any, ...]


def kinds_of(values: tuple[Any, ...], words: list[Any]) -> Kinds:
    """A tuple's class and the kind of each value. Adds each number, and each array's address, to `words`."""
    kinds: list[Any] = [type(values)]
    for value in values:
        if isinstance(value, np.ndarray):
            words.append(id(value))
            kinds.append((value.dtype, value.ndim, value.flags.num & (CONTIGUOUS | WRITEABLE)))
        elif isinstance(value, tuple):
            kinds.append(kinds_of(value, words))
        else:
            number = _number(value.__class__)
            words.append(number(value))
            kinds.append(number)
    return tuple(kinds)


@cache
def _number(kind: type) -> type:
    for wide, narrow in ((bool, np.bool_), (int, np.integer), (float, np.floating)):
        if issubclass(kind, (wide, narrow)):
            return wide
    raise TypeError(f"A kernel takes arrays, numbers and tuples of them, not {kind.__name__}")
