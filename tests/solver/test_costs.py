import numpy as np
import pytest
from solver.problems import KINDS, geometric, listed, pair_energy, random_cliques

from napari_greeda.solver import (
    GeometricCosts,
    ListedCosts,
    PairCosts,
    complete_cliques,
    complete_costs,
    evaluate,
    match_graphs,
    solve,
)
from napari_greeda.solver.cliques import merge
from napari_greeda.solver.costs.energy import energy_of
from napari_greeda.solver.solution import checked_table, cliques_of


@pytest.mark.parametrize("kind", KINDS)
def test_the_energy_is_the_plain_sum(kind):
    rng = np.random.default_rng(0)
    energies = []
    for seed in range(60):
        problem = kind(seed, rng.integers(0, 6, 3).tolist())
        cliques = random_cliques(rng, problem.sizes)
        energies.append(problem.energy(cliques))
        assert evaluate(problem.costs, cliques) == pytest.approx(energies[-1])
    assert 0 < np.isinf(energies).sum() < 50


@pytest.mark.parametrize("kind", KINDS)
def test_a_pair_is_listed_alike_in_both_directions(kind):
    problem = kind(1, [12, 9, 11])
    for (p, q), given in problem.pairs.items():
        forward, backward = problem.costs.pair(p, q), problem.costs.pair(q, p)
        assert sorted(forward.assignments.tolist()) == sorted(given[2].tolist())
        assert sorted(backward.assignments[:, ::-1].tolist()) == sorted(given[2].tolist())
        assert forward.quadratic.sum() == pytest.approx(backward.quadratic.sum())
        labeling = match_graphs(forward)
        assert forward.energy(labeling) == pytest.approx(pair_energy(given, labeling))


@pytest.mark.parametrize("kind", KINDS)
def test_the_problem_between_partial_solutions_has_the_energy_of_their_merge(kind):
    for seed in range(10):
        problem = kind(seed, [7, 6, 8, 7, 5])
        costs = problem.costs
        table = checked_table("start", costs, solve(costs, seed=seed, effort="fast"))
        left, right = table[:, :2].copy(), table[:, 2:].copy()
        between = PairCosts._of(costs._between(left, right))
        labeling = match_graphs(between, effort="fast")
        merged = problem.energy(cliques_of(costs, [merge(left, right, labeling)]))
        assert merged == pytest.approx(
            energy_of(costs, left) + energy_of(costs, right) + between.energy(labeling)
        )
        assert between.energy(labeling) < 0


def test_geometric_costs_can_be_listed():
    problem = geometric(2, [15, 12, 14, 13])
    solution = solve(problem.costs)
    assert evaluate(problem.costs.listed(), solution) == pytest.approx(solution.energy)


@pytest.mark.parametrize(
    ("points", "cliques"),
    [
        ([np.empty((0, 3))] * 3, 0),
        ([[], [[0, 0, 0]], [[0, 0, 1], [9, 0, 0]]], 2),
        ([np.zeros((20, 3))] * 3, 20),
        ([np.arange(60.0).reshape(30, 2)] * 4, 30),
        ([np.ones((5, 3))], 5),
    ],
    ids=["empty", "tiny", "coincident", "a line in 2D", "one object"],
)
def test_degenerate_geometry_is_matched(points, cliques):
    solution = solve(GeometricCosts(points), restarts=2)
    assert len(set(np.concatenate(solution.cliques))) == cliques


def test_coincident_points_do_not_make_the_problem_dense():
    assert len(GeometricCosts([np.zeros((1000, 3))] * 2).pair(0, 1).linear) < 30 * 1000


def test_objects_without_listed_costs_are_never_matched():
    one = PairCosts(1, 1, [[0, 0]], [-1])
    solution = solve(ListedCosts([1, 1, 1], {(0, 1): one, (2, 1): PairCosts(1, 1, [[0, 0]], [-2])}))
    assert (solution.energy, solution.labeling(1, 2)[0], solution.labeling(0, 2)[0]) == (-2, 0, -1)


def test_the_complete_problem_preserves_the_energy_both_ways():
    problem = listed(3, [3, 2, 4])
    complete, rng = complete_costs(problem.costs), np.random.default_rng(0)
    assert complete.sizes == (9, 9, 9)
    for cliques in [solve(problem.costs).cliques, *(random_cliques(rng, problem.sizes) for _ in range(20))]:
        completed = complete_cliques(problem.costs, cliques)
        assert all(sorted(own) == list(range(9)) for own in completed)
        assert evaluate(complete, completed) == pytest.approx(problem.energy(cliques))
        permutations = [rng.permutation(9) for _ in range(3)]
        back = [own[:size] for own, size in zip(permutations, problem.sizes, strict=True)]
        assert evaluate(complete, permutations) == pytest.approx(problem.energy(back))


POINTS = [np.zeros((2, 3))] * 2
PAIR = PairCosts(2, 2, [[0, 0]], [-1])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: GeometricCosts([]), "number of objects"),
        (lambda: GeometricCosts([np.zeros((2, 4))]), "one to three columns"),
        (lambda: GeometricCosts([np.zeros((2, 2)), np.zeros((2, 3))]), "same number of columns"),
        (lambda: GeometricCosts([[[0, 0, np.nan]]]), r"points\[0\] must be finite"),
        (lambda: GeometricCosts(POINTS, [np.zeros((2, 1))]), "features for 1"),
        (lambda: GeometricCosts(POINTS, [np.zeros((3, 1))] * 2), r"features\[0\] must have the shape"),
        (lambda: GeometricCosts(POINTS, candidates=0), "candidates"),
        (lambda: GeometricCosts(POINTS, offset_scale=0), "offset_scale"),
        (lambda: GeometricCosts(POINTS, reward=np.nan), "reward"),
        (lambda: GeometricCosts(POINTS).pair(0, 2), "an object"),
        (lambda: GeometricCosts(POINTS).pair(1, 1), "itself"),
        (lambda: ListedCosts([2, 3], {(0, 1): PAIR}), "its objects have 2 and 3"),
        (lambda: ListedCosts([2, 2], {(0, 2): PAIR}), "an object"),
        (lambda: ListedCosts([2, 2], {(0, 1): PAIR, (1, 0): PAIR}), "given once"),
        (lambda: ListedCosts([2, 10**12], {}), "number of vertices"),
        (lambda: complete_costs(ListedCosts([10**4] * 2, {})), "too large"),
    ],
)
def test_bad_costs_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()
