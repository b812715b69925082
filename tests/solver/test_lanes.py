"""Vector arithmetic in kernels, against the same code run by NumPy."""

import numba
import numpy as np
import pytest

from napari_greeda.solver.jit import kernel
from napari_greeda.solver.lanes import LANES, above, load, store, summed, zeros


@kernel
def mixed(table, start):
    one, other = load(table, (0, start)), load(table, (1, 0))
    result = (2 - one) * other / (3.5 + one * one) + above(one, other) - above(0.5, one) * 4
    result += 1 / (other + 9)
    store(table, (2, start), result)
    return summed(result)


@pytest.mark.parametrize("start", [0, 3, LANES])
def test_lanes_compute_as_numpy_does(start):
    table = zeros(3, 2 * LANES)
    table[:] = np.random.default_rng(0).normal(size=table.shape)
    expected = table.copy()
    assert mixed(table, start) == pytest.approx(mixed.function(expected, start), abs=1e-4)
    assert table == pytest.approx(expected, abs=1e-5)


def test_an_array_for_lanes_is_filled_up_and_aligned():
    for length in (1, LANES, LANES + 1):
        array = zeros(2, length)
        assert array.shape == (2, -(-length // LANES) * LANES)
        assert array.ctypes.data % (4 * LANES) == 0


def test_lanes_refuse_an_array_of_another_type():
    with pytest.raises((TypeError, numba.NumbaError), match="contiguous float32"):
        mixed(np.zeros((3, LANES)), 0)


@pytest.mark.skipif(not numba.config.BOUNDSCHECK, reason="needs NUMBA_BOUNDSCHECK=1, as in .ci/run")
def test_bounds_checking_sees_the_last_lane():
    with pytest.raises(IndexError):
        mixed(zeros(3, LANES), 1)
