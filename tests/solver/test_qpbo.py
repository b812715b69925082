import numpy as np
import pytest

from napari_greeda.solver.jit import kernel
from napari_greeda.solver.subproblems.qpbo import ENUMERATED, minimise, qpbo_space
from napari_greeda.solver.subproblems.qpbo_i import label, network_space, roof_duality


@kernel
def run(memory, problem, n):
    return minimise(memory, problem, n, 1e-12)


@kernel
def fill_labels(network, problem, labels):
    roof_duality(network, problem, len(labels), 1e-12)
    for k in range(len(labels)):
        labels[k] = label(network, k)


def cut_problem(rng, n):
    """With weights of both signs, as a 2-clique swap gives."""
    weights = np.triu(rng.normal(rng.choice([0, 0.5, 1]), 1, (n + 1, n + 1)), 1)
    weights += weights.T
    return weights.sum(1)[:n], -2 * weights[:n, :n]


def packed(unary, pairs):
    n = len(unary)
    problem = qpbo_space(n, n * n)
    problem.slope[:], problem.row[:] = unary, np.arange(n + 1) * n
    problem.other[:], problem.weight[:] = np.tile(np.arange(n), n), pairs.ravel()
    return problem


def every_choice(n):
    return (np.arange(2**n)[:, None] >> np.arange(n) & 1).astype(float)


def energies(unary, pairs, choices):
    return choices @ unary + ((choices @ pairs) * choices).sum(-1) / 2


def solved_and_least(unary, pairs, qpbo_i=False):
    n, problem = len(unary), packed(unary, pairs)
    energy = run(network_space(n) if qpbo_i else problem, problem, n)
    assert energy == pytest.approx(energies(unary, pairs, problem.x[:n]))
    return energy, energies(unary, pairs, every_choice(n)).min()


def test_small_problems_are_solved_exactly():
    rng = np.random.default_rng(0)
    for n in np.tile(np.arange(1, ENUMERATED + 1), 10):
        energy, least = solved_and_least(*cut_problem(rng, n))
        assert energy == pytest.approx(least)


@pytest.mark.parametrize(("qpbo_i", "share"), [(False, 0.98), (True, 0.6)])
def test_large_problems_are_never_made_worse_and_mostly_solved(qpbo_i, share):
    rng = np.random.default_rng(1)
    sizes = rng.integers(ENUMERATED + 1, 14, 200)
    results = np.array([solved_and_least(*cut_problem(rng, n), qpbo_i) for n in sizes])
    assert np.all(results[:, 0] <= 0)
    assert np.isclose(*results.T).mean() >= share


def labels_of(unary, pairs):
    labels = np.empty(len(unary), np.int64)
    fill_labels(network_space(len(unary)), packed(unary, pairs), labels)
    return labels


def test_the_labels_of_roof_duality_make_no_choice_worse():
    rng, choices, partly = np.random.default_rng(2), every_choice(8), 0
    for _ in range(100):
        pairs = np.triu(rng.normal(0, 2, (8, 8)) * (rng.random((8, 8)) < 0.8), 1)
        problem = rng.normal(0, 2, 8), pairs + pairs.T
        labels = labels_of(*problem)
        overwritten = np.where(labels < 0, choices, labels)
        assert np.all(energies(*problem, overwritten) <= energies(*problem, choices) + 1e-9)
        partly += 0 < np.count_nonzero(labels < 0) < 8
    assert partly > 5


def test_roof_duality_solves_a_submodular_problem_with_any_variables_negated():
    rng, choices = np.random.default_rng(3), every_choice(8)
    for _ in range(50):
        pairs, signs = np.triu(-rng.random((8, 8)), 1), rng.choice([-1, 1], 8)
        problem = rng.normal(0, 2, 8), (pairs + pairs.T) * np.outer(signs, signs)
        assert labels_of(*problem).tolist() == choices[energies(*problem, choices).argmin()].tolist()
