import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from solver.problems import all_labelings, pair_energy, random_pair

from napari_greeda.solver import PairCosts, match_graphs
from napari_greeda.solver.costs.pair_costs import labeling_of
from napari_greeda.solver.subproblems.fusion_moves import improve


def test_tiny_problems_are_solved_to_the_brute_force_optimum():
    rng = np.random.default_rng(0)
    for _ in range(60):
        pair = random_pair(rng, *rng.integers(0, 5, 2))
        best = min(pair_energy(pair, labeling) for labeling in all_labelings(*pair[:2]))
        assert pair_energy(pair, match_graphs(PairCosts(*pair))) == pytest.approx(best)


@pytest.mark.parametrize("ties", [False, True])
def test_linear_problems_are_solved_exactly(ties):
    rng = np.random.default_rng(1)
    for _ in range(60):
        shape = rng.integers(1, 60, 2)
        dense = rng.normal(-2, 2, shape).round(0 if ties else 9)
        allowed = rng.random(shape) < rng.choice([0.05, 0.2, 1])
        costs = PairCosts(*shape, np.argwhere(allowed), dense[allowed])
        gains = np.where(allowed, np.minimum(dense, 0), 0)
        found = costs.energy(match_graphs(costs, effort="fast"))
        assert found == pytest.approx(gains[linear_sum_assignment(gains)].sum())


def test_a_matching_that_only_quadratic_costs_reveal_is_found():
    rng = np.random.default_rng(2)
    n = 14
    points, order = rng.random((n, 2)), rng.permutation(n)
    left, right = (np.linalg.norm(own[:, None] - own, axis=2) for own in (points[order], points))
    assignments = np.argwhere(np.ones((n, n)))
    a, b = np.triu_indices(n * n, 1)
    (i, s), (j, t) = assignments[a].T, assignments[b].T
    quadratic = -np.exp(-(((left[i, j] - right[s, t]) / 0.05) ** 2))
    costs = PairCosts(n, n, assignments, np.full(n * n, 0.1), np.column_stack([a, b]), quadratic)
    assert match_graphs(costs).tolist() == order.tolist()


def test_the_change_that_fusion_moves_predict_is_the_real_one():
    rng = np.random.default_rng(3)
    for seed in range(30):
        pair = random_pair(rng, *rng.integers(5, 90, 2), allowed=0.04, edges=0.1)
        graph = PairCosts(*pair)._graph
        chosen, energy = np.full(pair[0], -1, np.int32), 0.0
        for greedy, walks in [(0, 0), (2, 0), (0, 1), (1, 3)]:
            change = improve(graph, chosen, greedy, walks, 4, seed)
            energy += change
            assert change <= 0
            assert pair_energy(pair, labeling_of(graph, chosen)) == pytest.approx(energy)


def test_the_result_is_repeatable_and_never_worse_than_the_start():
    rng = np.random.default_rng(4)
    for seed in range(10):
        costs = PairCosts(*random_pair(rng, 50, 45, allowed=0.15, edges=0.2))
        good = match_graphs(costs, seed=seed, effort="thorough")
        assert np.array_equal(good, match_graphs(costs, seed=seed, effort="thorough"))
        assert costs.energy(match_graphs(costs, start=good, effort="fast")) <= costs.energy(good)


def test_forbidden_matches_of_the_start_are_dropped():
    costs = PairCosts(2, 2, [[0, 0]], [-1.0])
    assert costs.energy([1, 0]) == np.inf
    assert match_graphs(costs, start=[1, 0]).tolist() == [0, -1]


def test_repeated_edges_add_up_and_a_loop_is_a_linear_cost():
    costs = PairCosts(2, 2, [[1, 1], [0, 0]], [-1, -2], [[0, 1], [1, 0], [0, 0]], [-10, -100, -1000])
    assert costs.energy([0, 1]) == -1113
    assert costs.energy([-1, 1]) == -1001
    again = PairCosts(2, 2, costs.assignments, costs.linear, costs.edges, costs.quadratic)
    assert again.energy([0, 1]) == -1113


def test_huge_costs_that_stand_for_infinity_are_avoided():
    rng = np.random.default_rng(5)
    for _ in range(20):
        pair = random_pair(rng, 8, 8)
        pair[5][rng.random(len(pair[5])) < 0.1] = 1e99
        assert pair_energy(pair, match_graphs(PairCosts(*pair))) < 0


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ((-1, 2, [], []), ValueError, "n_left"),
        ((2.0, 2, [], []), TypeError, "n_left"),
        ((2, 3, [[2, 0]], [1]), ValueError, "left column"),
        ((3, 2, [[0, 2]], [1]), ValueError, "right column"),
        ((2, 2, [[0, -1]], [1]), ValueError, "holds -1"),
        ((2, 2, [[0, 2**32]], [1]), ValueError, "holds 4294967296"),
        ((2, 2, [[0.5, 1]], [1]), TypeError, "whole numbers"),
        ((2, 2, [0, 1], [1]), ValueError, "shape"),
        ((2, 2, [[0, 1]], [1, 2]), ValueError, "linear must have the shape"),
        ((2, 2, [[0, 1]], [np.nan]), ValueError, "finite"),
        ((2, 2, [[0, 1], [0, 1]], [1, 1]), ValueError, r"\(0, 1\) twice"),
        ((2, 2, [[0, 1]], [1], [[0, 1]], [1]), ValueError, "edges holds 1"),
        ((2, 2, [[0, 1], [1, 0]], [1, 1], [[0, 1]], []), ValueError, "quadratic must have the shape"),
        ((2, 2, [[0, 1], [1, 0]], [1, 1], [[0, 1]], [-np.inf]), ValueError, "finite"),
    ],
)
def test_bad_costs_are_refused(arguments, error, message):
    with pytest.raises(error, match=message):
        PairCosts(*arguments)


@pytest.mark.parametrize("start", [[0], [0, 0], [0, 2], [-2, 0]])
def test_a_bad_start_is_refused(start):
    with pytest.raises(ValueError, match="start"):
        match_graphs(PairCosts(2, 2, [[0, 0]], [-1]), start=start)


def test_changing_the_arrays_afterwards_does_not_reach_the_kernels():
    assignments = np.array([[0, 1]], np.int32)
    costs = PairCosts(1, 2, assignments, [-1])
    assignments[:] = costs.assignments[:] = 10**6
    assert match_graphs(costs).tolist() == [1]
