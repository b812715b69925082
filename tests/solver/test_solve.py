import threading

import numpy as np
import pytest
from solver.problems import KINDS, all_solutions, assert_valid, geometric, listed, random_cliques

from napari_greeda.solver import PairCosts, evaluate, match_graphs, match_pairs, solve, solve_steps

SIZES = [9, 8, 10, 9, 7, 9, 8]
VARIANTS = [
    {},
    {"effort": "fast"},
    {"drafts": 0},
    {"construction": "sequential", "gm_search": "sequential", "drafts": 0},
    {"construction": "incremental", "drafts": 1},
    {"gm_search": "parallel", "drafts": 0},
    {"gm_search": "best-improvement", "drafts": 0},
    {"gm_search": "parallel", "acceptance": "whole"},
    {"gm_search": None},
    {"gm_search": None, "swap_search": False},
    {"swap_search": False, "restarts": 2, "drafts": 1},
]


@pytest.mark.parametrize("kind", KINDS)
def test_tiny_problems_are_solved_to_the_brute_force_optimum(kind):
    for seed, sizes in enumerate([[3, 2, 2], [2, 2, 2, 1], [3, 3], [1, 1, 1, 1, 1], [2, 3, 0, 2]] * 3):
        problem = kind(seed, sizes)
        best = min(map(problem.energy, all_solutions(sizes)))
        assert solve(problem.costs, effort="thorough").energy == pytest.approx(best)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("options", VARIANTS, ids=str)
def test_every_variant_is_valid_and_independent_of_the_threads(kind, options):
    problem = kind(0, SIZES)
    alone, shared = (solve(problem.costs, seed=5, threads=threads, **options) for threads in (1, 3))
    assert_valid(problem, alone)
    assert alone.energy == shared.energy < 0
    assert np.array_equal(np.concatenate(alone.cliques), np.concatenate(shared.cliques))


def test_the_seed_matters_and_restarts_only_help():
    costs = listed(1, SIZES).costs
    single = [solve(costs, seed=seed, effort="fast").energy for seed in range(4)]
    several = [solve(costs, seed=seed, effort="fast", restarts=4).energy for seed in range(4)]
    assert len(set(single)) > 1
    assert np.all(np.array(several) <= np.array(single) + 1e-9)
    assert sum(several) < sum(single)


@pytest.mark.parametrize("kind", KINDS)
def test_a_start_is_repaired_or_else_never_made_worse(kind):
    problem = kind(2, SIZES)
    forbidden = random_cliques(np.random.default_rng(0), SIZES)
    assert evaluate(problem.costs, forbidden) == np.inf
    assert_valid(problem, solve(problem.costs, start=forbidden))
    assert solve(problem.costs, start=[np.full(n, -1) for n in SIZES]).energy < 0
    good = solve(problem.costs)
    assert solve(problem.costs, start=good, effort="fast", seed=9).energy <= good.energy + 1e-9
    assert solve(problem.costs, start=good, time_limit=0).energy == pytest.approx(good.energy)


@pytest.mark.parametrize("kind", KINDS)
def test_the_time_limit_gives_a_valid_solution_wherever_it_strikes(kind, monkeypatch):
    problem = kind(3, SIZES)
    steps = len(list(solve_steps(problem.costs, drafts=2)))
    energies = []
    for limit in range(0, steps, 4):
        ticks = iter(range(10**6))
        monkeypatch.setattr("napari_greeda.solver.run.compiling.clock", ticks.__next__)
        solution = solve(problem.costs, drafts=2, time_limit=limit)
        assert_valid(problem, solution)
        assert next(ticks) <= limit + 4
        energies.append(solution.energy)
    assert energies[-1] < energies[0]


@pytest.mark.parametrize("kind", KINDS)
def test_progress_and_history_lead_to_the_final_energy(kind):
    costs = kind(4, SIZES).costs
    stages, fractions, energies = zip(*solve_steps(costs), strict=True)
    solution = solve(costs)
    assert {"construction", "GM local search", "swap local search"} <= set(stages)
    assert np.all(np.diff([0, *fractions, 1]) >= -1e-12)
    assert np.all(np.diff(energies) <= 0)
    seconds, history = np.array(solution.history).T
    assert np.all(np.diff(seconds) >= 0)
    assert history[-1] == energies[-1] == pytest.approx(solution.energy)


def test_closing_the_steps_stops_the_threads():
    before = set(threading.enumerate())
    steps = solve_steps(geometric(5, SIZES).costs, threads=2)
    next(steps)
    assert set(threading.enumerate()) - before
    steps.close()
    assert not set(threading.enumerate()) - before


def test_the_pairwise_energy_is_a_reference_below_the_consistent_one():
    problem = listed(6, [4, 4, 3, 4])
    pairwise = match_pairs(problem.costs, threads=2)
    assert pairwise.energy == pytest.approx(
        sum(problem.costs.pair(*pair).energy(labeling) for pair, labeling in pairwise.labelings.items())
    )
    assert pairwise.energy < solve(problem.costs).energy


def test_the_graph_matching_subroutine_can_be_replaced():
    problem, starts = geometric(7, SIZES), []

    def linear_only(costs, *, start, seed):
        starts.append(start is not None)
        return match_graphs(PairCosts(costs.n_left, costs.n_right, costs.assignments, costs.linear))

    assert_valid(problem, solve(problem.costs, matcher=linear_only))
    assert set(starts) == {False, True}


@pytest.mark.parametrize(
    ("labeling", "message"),
    [
        (lambda costs: np.zeros(costs.n_left, int), "two vertices"),
        (lambda costs: np.full(costs.n_left, 10**6), "holds 1000000"),
        (lambda costs: np.arange(costs.n_left), "not among the assignments"),
    ],
)
def test_a_faulty_subroutine_is_caught(labeling, message):
    with pytest.raises(ValueError, match=message):
        solve(listed(8, [5, 5], allowed=0.2).costs, matcher=lambda costs, **_: labeling(costs), threads=2)


@pytest.mark.parametrize(
    "options",
    [
        {"seed": -1},
        {"seed": 0.5},
        {"threads": 0},
        {"effort": "best"},
        {"method": "greedy"},
        {"sync": "other"},
        {"construction": "star"},
        {"gm_search": "all"},
        {"acceptance": "some"},
        {"swap_solver": "cut"},
        {"labelings": {}, "start": [[0, 1], [0, 1]]},
        {"restarts": 0},
        {"drafts": -1},
        {"time_limit": float("nan")},
        {"matcher": "lap"},
        {"start": [[0, 1]]},
        {"start": [[0, 1], [0]]},
        {"start": [[0, 0], [0, 1]]},
        {"start": [[0, 1], [0, -2]]},
    ],
    ids=str,
)
def test_bad_options_are_refused_by_name_before_any_step(options):
    with pytest.raises((ValueError, TypeError), match=next(iter(options))):
        solve_steps(listed(0, [2, 2]).costs, **options)
