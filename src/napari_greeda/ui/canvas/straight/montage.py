"""The strips of several worms as one array, which is put together only as far as napari asks for it."""

import math
from typing import Any

import numpy as np


class Montage:
    """Strips of one shape, one under another, each moved along z. One that is None is blank."""

    def __init__(self, strip: tuple[int, int, int], count: int, dtype: Any) -> None:
        self.strips: list[np.ndarray | None] = [None] * count
        self.shifts = [0] * count  # in planes
        self.dtype = np.dtype(dtype)
        self._volume = strip[0], strip[1] * count, strip[2]
        self.shape = self._volume[strip[0] == 1 :]
        self.ndim, self.size = len(self.shape), math.prod(self.shape)

    def __len__(self) -> int:
        return self.shape[0]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self[()], dtype)

    def __getitem__(self, key: Any) -> np.ndarray:
        key = key if isinstance(key, tuple) else (key,)
        if not all(isinstance(part, slice | int | np.integer) for part in key):
            return self[()][key]
        key = (*[0] * (3 - self.ndim), *key, *[slice(None)] * (self.ndim - len(key)))
        z, y, x = (range(length)[part] for length, part in zip(self._volume, key, strict=True))
        planes, rows = np.atleast_1d(z, y)
        columns = key[2] if isinstance(x, range) else slice(x, x + 1)
        block = np.zeros((len(planes), len(rows), np.size(x)), self.dtype)
        owners, own_rows = np.divmod(rows.astype(int), self._volume[1] // len(self.strips))
        for number in np.unique(owners):
            if (strip := self.strips[number]) is not None:
                own_planes, band = planes.astype(int) - self.shifts[number], np.flatnonzero(owners == number)
                there = np.flatnonzero((own_planes >= 0) & (own_planes < len(strip)))
                block[there[:, None], band] = strip[own_planes[there, None], own_rows[band], columns]
        return block[tuple(slice(None) if isinstance(part, range) else 0 for part in (z, y, x))]
