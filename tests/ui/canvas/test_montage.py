"""The array of all strips answers as the plain array would."""

import numpy as np
import pytest

from napari_greeda.ui.canvas.straight.montage import Montage


@pytest.mark.parametrize("planes", [1, 5])
def test_any_index_gives_what_the_whole_array_would(planes):
    rng = np.random.default_rng(0)
    first, last = rng.integers(1, 99, (2, planes, 4, 6), np.uint16)
    montage = Montage((planes, 4, 6), 3, np.uint16)
    montage.strips, montage.shifts = [first, None, last], [0, 0, 2 * (planes > 1)]
    moved = np.concatenate([0 * last[:2], last[:-2]]) if planes > 1 else last
    whole = np.concatenate([first, 0 * first, moved], 1).squeeze()
    assert np.array_equal(montage, whole)
    parts = [0, -1, np.int64(3), slice(None), slice(1, 10), slice(None, None, -2), slice(2, 2)]
    for _ in range(200):
        key = tuple(parts[k] for k in rng.integers(len(parts), size=rng.integers(whole.ndim + 1)))
        assert np.array_equal(montage[key], whole[key])
    assert np.array_equal(montage[..., 2], whole[..., 2])
