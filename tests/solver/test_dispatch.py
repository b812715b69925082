"""What a kernel is given and gives back, against the same code run by Python."""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import pytest

from napari_greeda.solver.compiling import kernel_cache
from napari_greeda.solver.jit import kernel


class Parts(NamedTuple):
    scale: float
    table: np.ndarray
    inner: tuple


@pytest.fixture(autouse=True)
def no_cache(monkeypatch):
    monkeypatch.setattr(kernel_cache, "cache_folder", lambda: None)


@kernel
def weighted(parts, negate, out):
    total, (shift, step) = 0.0, parts.inner
    for i in range(parts.table.shape[0]):
        for j in range(parts.table.shape[1]):
            total += parts.scale * parts.table[i, j] * (i + step * j) + shift
    out[0] = -total if negate else total
    return parts.table.size, total


GRID = np.arange(60.0).reshape(6, 10)
TABLES = {
    "contiguous": GRID,
    "transposed": GRID.T,
    "strided backward": GRID[::2, ::-3],
    "read-only": np.broadcast_to(GRID[0], (3, 10)),
    "narrow": GRID.astype(np.uint8),
    "boolean": GRID > 20,
    "empty": GRID[:0],
}


@pytest.mark.parametrize("name", TABLES)
def test_arrays_of_any_layout_and_type_arrive_in_nested_tuples(name):
    for negate in (False, np.True_):
        parts, found, expected = Parts(0.5, TABLES[name], (-1.25, 3)), np.zeros(1), np.zeros(1)
        assert weighted(parts, negate, found) == weighted.function(parts, negate, expected)
        assert found == expected


def test_all_integers_share_one_compilation_and_so_do_all_floats():
    same = kernel(lambda x: x)
    numbers = [-(2**63), 2**63 - 1, np.int32(-7), np.uint8(200), 0.1, np.float32(0.5), np.float64("inf")]
    assert [same(number) for number in numbers] == numbers
    assert same.compilations == 2


def test_a_kernel_may_return_nothing_or_a_tuple_of_one():
    assert kernel(lambda x: None)(1) is None
    assert kernel(lambda x: (x,))(1) == (1,)


def test_what_a_kernel_cannot_take_is_refused():
    def clear(array):
        array[0] = 0

    with pytest.raises(TypeError, match="not list"):
        kernel(clear)([1])
    with pytest.raises(Exception, match="readonly"):
        kernel(clear)(np.frombuffer(b"a", np.uint8))


def test_a_failure_inside_a_kernel_is_raised():
    def count(step):
        return len(range(0, 6, step))

    assert kernel(count)(2) == 3
    with pytest.raises(IndexError, match="The kernel count"):
        kernel(count)(0)


def test_threads_that_ask_at_once_compile_once():
    double = kernel(lambda x: 2 * x)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(double, range(8))) == list(range(0, 16, 2))
    assert double.compilations == 1
