import numba
import numpy as np
import pytest

from napari_greeda.solver.subproblems.qpbo import ENUMERATED, qpbo_space, solve_qpbo


@numba.njit
def run(problem, n):
    return solve_qpbo(problem, n, n, 1e-12)


def solved_and_least(rng, n):
    """A cut problem with weights of both signs, as a 2-clique swap gives."""
    weights = np.triu(rng.normal(rng.choice([0, 0.5, 1]), 1, (n + 1, n + 1)), 1)
    weights += weights.T
    unary, pairs = weights.sum(1)[:n], -2 * weights[:n, :n]
    problem = qpbo_space(n, n * n)
    problem.slope[:], problem.row[:] = unary, np.arange(n + 1) * n
    problem.other[:], problem.weight[:] = np.tile(np.arange(n), n), pairs.ravel()
    energy = run(problem, n)
    x = problem.x[:n]
    assert energy == pytest.approx(x @ unary + x @ pairs @ x / 2)
    every = (np.arange(2**n)[:, None] >> np.arange(n) & 1).astype(float)
    return energy, (every @ unary + ((every @ pairs) * every).sum(1) / 2).min()


def test_small_problems_are_solved_exactly():
    rng = np.random.default_rng(0)
    for n in np.tile(np.arange(1, ENUMERATED + 1), 10):
        energy, least = solved_and_least(rng, n)
        assert energy == pytest.approx(least)


def test_the_search_for_large_problems_nearly_always_finds_the_optimum():
    rng = np.random.default_rng(1)
    results = np.array([solved_and_least(rng, n) for n in rng.integers(ENUMERATED + 1, 16, 200)])
    assert np.all(results[:, 0] <= 0)
    assert np.isclose(*results.T).mean() >= 0.98
