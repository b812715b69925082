from itertools import combinations

import numpy as np
import pytest
from solver.problems import all_solutions, assert_valid, geometric, labeling, listed

from napari_greeda.solver import greeda, solve, synchronize
from napari_greeda.solver.stages.synchronization import SyncCosts


def random_labelings(rng, sizes):
    pairs = combinations(range(len(sizes)), 2)
    return {(p, q): rng.permutation([*range(sizes[q]), *[-1] * sizes[p]])[: sizes[p]] for p, q in pairs}


def distance(objective, problem, given, cliques):
    kept = added = 0
    for pair, theirs in given.items():
        ours = np.array(labeling(cliques, *pair))
        kept += np.sum((ours == theirs) & (ours >= 0))
        added += np.sum((ours != theirs) & (ours >= 0))
    if objective == "sparse" and problem.energy(cliques) == np.inf:
        return np.inf
    return added - kept if objective == "hamming" else -kept


@pytest.mark.parametrize("objective", ["sparse", "dense", "hamming"])
def test_tiny_problems_are_synchronised_to_the_brute_force_optimum(objective):
    sizes, forbidden = [2, 2, 2, 1], 0
    solutions = all_solutions(sizes)
    for seed in range(10):
        problem, given = (
            listed(seed, sizes, allowed=0.7),
            random_labelings(np.random.default_rng(seed), sizes),
        )
        solution = synchronize(problem.costs, given, objective=objective, effort="thorough")
        best = min(distance(objective, problem, given, cliques) for cliques in solutions)
        assert distance(objective, problem, given, solution.cliques) == best
        assert solution.energy == pytest.approx(problem.energy(solution.cliques))
        forbidden += solution.energy == np.inf
    assert (forbidden == 0) == (objective == "sparse")


def test_a_few_wrong_matches_are_outvoted():
    problem = listed(0, [6] * 6, allowed=1)
    given = {pair: np.arange(6) for pair in problem.pairs}
    given[0, 1], given[2, 5] = np.array([1, 0, 2, 3, 4, 5]), np.array([0, 1, 2, 4, -1, 3])
    assert all(own.tolist() == list(range(6)) for own in synchronize(problem.costs, given).cliques)


@pytest.mark.parametrize(
    ("kind", "objective"), [(listed, "sparse"), (listed, "dense"), (listed, "hamming"), (geometric, "sparse")]
)
def test_the_sync_method_ends_valid_whatever_the_threads(kind, objective):
    problem = kind(1, [8, 7, 0, 8, 6, 7])
    alone, shared = (solve(problem.costs, method="sync", sync=objective, threads=n) for n in (1, 2))
    assert_valid(problem, alone)
    assert alone.energy == shared.energy < 0


def test_synchronisation_runs_in_the_chosen_variant(monkeypatch):
    problem, plans = listed(2, [5] * 5), []
    given = random_labelings(np.random.default_rng(0), problem.sizes)
    run = greeda._run

    def noted(search, plan, table):
        if isinstance(search.costs, SyncCosts):
            plans.append(
                (plan.construction, plan.gm_round, plan.swap_round, plan.drafts, search.whole_proposals)
            )
        return run(search, plan, table)

    monkeypatch.setattr(greeda, "_run", noted)
    variant = {
        "construction": "sequential",
        "gm_search": None,
        "swap_search": False,
        "drafts": 0,
        "acceptance": "whole",
    }
    solve(problem.costs, method="sync", **variant)
    solve(problem.costs, labelings=given, **variant)
    synchronize(problem.costs, given, **variant)
    assert plans == [("sequential", None, None, 0, True)] * 3


@pytest.mark.parametrize(
    "given", [{(0, 1): [0, 0]}, {(0, 1): [0]}, {(0, 1): [0, 2]}, {(0, 2): [0, 1]}, {(1, 1): [0, 1]}]
)
def test_bad_labelings_are_refused(given):
    with pytest.raises(ValueError, match=r"labeling|object"):
        synchronize(listed(0, [2, 2]).costs, given)
