"""Fixing the cliques that drafts agree on, and solving the rest."""

import numpy as np
import pytest
from solver.problems import Problem, assert_valid, listed

from napari_greeda.solver import ListedCosts, PairCosts, evaluate, solve
from napari_greeda.solver.cliques import differing
from napari_greeda.solver.costs.energy import energy_of
from napari_greeda.solver.effort import EFFORTS
from napari_greeda.solver.solution import checked_table

LARGE = (120, 0, 130, 140, 125)  # enough vertices to be redrafted


def with_barriers(problem, share):
    """Some of its edges forbid their two assignments."""
    rng = np.random.default_rng(0)
    pairs = {
        key: (*pair[:5], np.where(rng.random(len(pair[5])) < share, np.inf, pair[5]))
        for key, pair in problem.pairs.items()
    }
    return Problem(ListedCosts(problem.sizes, {key: PairCosts(*pair) for key, pair in pairs.items()}), pairs)


@pytest.mark.parametrize("barriers", [0, 0.1])
@pytest.mark.parametrize("seed", range(4))
def test_the_rest_and_the_fixed_cliques_add_up_to_the_whole(seed, barriers):
    problem = with_barriers(listed(seed, (6, 7, 1, 5)), barriers)
    costs, rng = problem.costs, np.random.default_rng(seed)
    table = checked_table("", costs, solve(costs))
    fixed = table[rng.random(len(table)) < 0.5]
    rest, vertices = costs._without(fixed)
    assert sorted([*vertices, *fixed[fixed >= 0]]) == list(range(sum(costs.sizes)))
    energies = []
    for _ in range(40):
        cliques = [np.where(rng.random(size) < 0.6, rng.permutation(7)[:size], -1) for size in rest.sizes]
        own = checked_table("", rest, cliques)
        whole = np.concatenate([fixed, np.where(own >= 0, vertices[own], -1)])
        energies.append(energy_of(costs, whole))
        assert evaluate(rest, cliques) + energy_of(costs, fixed) == pytest.approx(energies[-1])
    assert np.isfinite(energies).any()


def test_cliques_are_compared_whatever_the_order_of_objects():
    table = np.array([[0, 2], [1, 3], [-1, 4]], np.int32)
    other = np.array([[4, 1], [3, -1], [2, 0]], np.int32)
    assert differing(table, other, 5).tolist() == [False, True, True]


@pytest.mark.parametrize("barriers", [0, 0.01])
def test_a_redrafted_solution_is_valid_and_the_same_on_any_threads(barriers, monkeypatch):
    problem, rests, without = (
        with_barriers(listed(0, LARGE, allowed=0.02), barriers),
        [],
        ListedCosts._without,
    )
    monkeypatch.setattr(ListedCosts, "_without", lambda *both: rests.append(1) or without(*both))
    solution = solve(problem.costs)
    assert len(rests) == 1
    assert_valid(problem, solution)
    assert np.array_equal(
        np.concatenate(solve(problem.costs, threads=3).cliques), np.concatenate(solution.cliques)
    )


def test_redrafting_lowers_the_energy(monkeypatch):
    costs = listed(1, LARGE, allowed=0.02).costs
    redrafted = np.mean([solve(costs, seed=seed).energy for seed in range(4)])
    monkeypatch.setitem(EFFORTS, "default", EFFORTS["default"]._replace(redrafts=0))
    assert redrafted < np.mean([solve(costs, seed=seed).energy for seed in range(4)])


def test_the_time_limit_gives_a_valid_solution_while_the_rest_is_solved(monkeypatch):
    problem = listed(2, LARGE, allowed=0.02)
    for limit in range(15, 60, 9):
        monkeypatch.setattr("napari_greeda.solver.run.compiling.clock", iter(range(10**6)).__next__)
        assert_valid(problem, solve(problem.costs, time_limit=limit))
