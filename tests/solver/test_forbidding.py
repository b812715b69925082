"""Costs of 1e15 and more forbid, and large ones below that do not spoil the running energy."""

import numpy as np
import pytest
from solver.problems import Problem, all_labelings, all_solutions, assert_valid, listed, pair_energy

from napari_greeda.io.dd import read_dd, write_dd
from napari_greeda.solver import ListedCosts, PairCosts, evaluate, match_graphs, solve, synchronize

LINEAR, QUADRATIC = 3, 5  # places among the arguments of PairCosts


def with_huge_costs(seed, sizes, huge, where):
    """A dense problem, in which a fifth of the costs are huge. The plain objective has infinity for 1e15."""
    rng, pairs, given = np.random.default_rng(seed), listed(seed, sizes, allowed=1).pairs, {}
    for key, pair in pairs.items():
        chosen = rng.random(len(pair[where])) < 0.2
        pair[where][chosen] = huge
        given[key] = PairCosts(*pair)
        pair[where][chosen] = huge if huge < 1e15 else np.inf
    return Problem(ListedCosts(sizes, given), pairs)


@pytest.mark.parametrize("where", [LINEAR, QUADRATIC])
@pytest.mark.parametrize("huge", [9e14, 1e15, 1e300, np.inf])
def test_every_way_to_start_ends_well(huge, where):
    problem = with_huge_costs(0, [6] * 6, huge, where)
    start = [np.arange(6)] * 6
    assert evaluate(problem.costs, start) == pytest.approx(problem.energy(start))
    assert problem.energy(start) > 1e15
    usual = solve(problem.costs).energy
    for options in ({}, {"start": start}, {"method": "sync"}, {"method": "sync", "sync": "dense"}):
        solution = solve(problem.costs, **options)
        assert_valid(problem, solution)
        assert solution.history[-1][1] == pytest.approx(solution.energy)
        assert solution.energy < 0.6 * usual < 0


@pytest.mark.parametrize("where", [LINEAR, QUADRATIC])
def test_tiny_problems_reach_the_best_solution_that_is_allowed(where):
    sizes = [3, 2, 2]
    for seed in range(5):
        problem = with_huge_costs(seed, sizes, 1e20, where)
        best = min(map(problem.energy, all_solutions(sizes)))
        assert solve(problem.costs, effort="thorough").energy == pytest.approx(best)
        given = {pair: [0, 1, -1][: sizes[pair[0]]] for pair in problem.pairs}
        assert_valid(problem, synchronize(problem.costs, given))


def test_two_graphs_are_matched_from_a_start_whose_matches_forbid_each_other():
    problem = with_huge_costs(0, [4, 4], np.inf, QUADRATIC)
    costs, pair = problem.costs.pair(0, 1), problem.pairs[0, 1]
    energies = {labeling: pair_energy(pair, labeling) for labeling in all_labelings(4, 4)}
    starts = [labeling for labeling, energy in energies.items() if energy == np.inf]
    assert len(starts) > 20
    for start in starts:
        assert costs.energy(start) == np.inf
        assert costs.energy(match_graphs(costs, start=start)) < 0


@pytest.mark.parametrize("huge", ["1e15", "1000000000000000", "1e99", "1e999", "inf", "+Inf", "INFINITY"])
def test_a_file_forbids_in_the_same_way(tmp_path, huge):
    lines = ["p 3 3 4 3", f"a 0 0 1 {huge}", "a 1 0 0 -1", "a 2 1 1 -2", "a 3 2 2 -3"]
    lines += ["e 0 3 -5", f"e 1 2 {huge}", f"e 3 3 {huge}"]
    (tmp_path / "huge.dd").write_text("\n".join(lines))
    write_dd(read_dd(tmp_path / "huge.dd", unary_constant=-10), tmp_path / "again.dd")
    costs = read_dd(tmp_path / "again.dd")
    assert costs.pair(0, 1).assignments.tolist() == [[0, 0], [1, 1]]
    assert costs.pair(0, 1).quadratic.tolist() == [np.inf]
    assert solve(costs).energy == -12
