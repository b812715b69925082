"""A shortlisted GM problem is a part of the whole one, chosen by the field."""

import numpy as np
import pytest
from solver.problems import KINDS

from napari_greeda.solver import GeometricCosts, PairCosts, evaluate, solve
from napari_greeda.solver.costs.shortlist import Shortlist
from napari_greeda.solver.solution import checked_table
from napari_greeda.solver.stages import search


def matrix(costs):
    """The quadratic costs between all assignments, with the linear ones on the diagonal."""
    full = np.diag(costs.linear / 2)
    np.add.at(full, tuple(costs.edges.T), costs.quadratic)
    return full + full.T


@pytest.mark.parametrize("kind", KINDS)
def test_the_start_and_its_closest_rivals_are_kept_with_their_costs(kind):
    costs = kind(0, [14, 13, 15]).costs
    table = checked_table("start", costs, solve(costs, effort="fast"))
    rows = np.flatnonzero(table[:, 0] >= 0)
    left, rest = table[rows, :1].copy(), table[:, 1:].copy()
    start = np.where(rest[rows].max(axis=1) >= 0, rows, -1)
    whole, part = (PairCosts._of(costs._between(left, rest, given)) for given in (None, Shortlist(start, 1)))

    i, s = whole.assignments.T
    chosen, full = start[i] == s, matrix(whole)
    field = whole.linear + (full - np.diag(whole.linear)) @ chosen
    displaced = (i[:, None] == i).astype(int) + (s[:, None] == s)
    loss = np.where(chosen, -np.inf, field - displaced @ (field * chosen) / 2)
    kept = np.sort(np.argsort(loss)[: chosen.sum() + len(left)])
    assert len(kept) < len(i)
    assert part.assignments.tolist() == whole.assignments[kept].tolist()
    np.testing.assert_allclose(matrix(part), full[np.ix_(kept, kept)], atol=1e-12)


def test_large_problems_lose_next_to_nothing_by_it(monkeypatch):
    rng = np.random.default_rng(0)
    cloud = rng.uniform(0, [8, 8, 40], (search.FEWEST_SHORTLISTED, 3))
    costs = GeometricCosts([rng.permutation(cloud) + rng.normal(0, 0.7, cloud.shape) for _ in range(5)])
    solutions = [solve(costs), solve(costs, threads=2), solve(costs.listed())]
    monkeypatch.setattr(search, "FEWEST_SHORTLISTED", np.inf)
    unlisted = solve(costs).energy
    assert solutions[0].energy == solutions[1].energy
    for solution in solutions:
        assert solution.history[-1][1] == pytest.approx(evaluate(costs, solution), rel=1e-9)
        assert solution.energy < 0.998 * unlisted


def test_more_candidates_than_were_expected_are_all_found():
    cloud = np.random.default_rng(0).normal(size=(50, 3))
    assert len(GeometricCosts([cloud, cloud + 0.1], candidates=50).pair(0, 1).linear) == 50 * 50
