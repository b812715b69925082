"""Every move's predicted change of energy is the objective's real change."""

from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest
from solver.problems import KINDS, assert_valid, listed, random_cliques

from napari_greeda.solver import GeometricCosts, ListedCosts, PairCosts, solve
from napari_greeda.solver.cliques import with_empty_cliques
from napari_greeda.solver.greeda import GM_SEARCHES
from napari_greeda.solver.solution import checked_table, cliques_of
from napari_greeda.solver.stages import construction, gm_local_search, swap_local_search
from napari_greeda.solver.stages.crossover import cross
from napari_greeda.solver.stages.repair import repaired
from napari_greeda.solver.stages.search import Search, finish
from napari_greeda.solver.stages.swap_local_search import swap_round, try_swaps
from napari_greeda.solver.subproblems.qpbo_i import network_space


def prepare(problem, seed, effort="fast"):
    """A search, and a poor but valid solution."""
    cliques = random_cliques(np.random.default_rng(seed), problem.sizes)
    solution = repaired(problem.costs, checked_table("start", problem.costs, cliques))
    return Search.checked(problem.costs, seed, 1, effort, None), solution


def real_energy(problem, *tables):
    return problem.energy(cliques_of(problem.costs, tables))


def least_swap(problem, table, q, r):
    energies = []
    for choice in product([False, True], repeat=table.shape[1] - 1):
        swapped, columns = table.copy(), np.flatnonzero(choice)
        swapped[q, columns], swapped[r, columns] = table[r, columns], table[q, columns]
        energies.append(real_energy(problem, swapped))
    return min(energies)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("one_round", [*GM_SEARCHES.values(), swap_round])
def test_local_search_tracks_the_real_energy_at_every_step(kind, one_round):
    gain = 0
    for seed in range(5):
        problem = kind(seed, [6, 5, 7, 6, 0, 4, 6])
        search, solution = prepare(problem, seed)
        energy = solution.energy
        for step in one_round(search, solution):
            (part,) = step.parts
            assert sorted(part.table[part.table >= 0]) == list(range(sum(problem.sizes)))
            assert part.energy == pytest.approx(real_energy(problem, part.table))
            assert part.energy <= energy
            energy = part.energy
        gain += solution.energy - energy
    assert gain > 1


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("build", [construction.sequential, construction.parallel])
def test_construction_tracks_the_real_energy_at_every_step(kind, build):
    problem = kind(0, [6, 5, 7, 6, 4])
    search, _ = prepare(problem, 0)
    steps = list(build(search, construction.shuffled_objects(search)))
    assert len(steps) == 4
    for step in steps:
        tables = [part.table for part in step.parts]
        assert sum(part.energy for part in step.parts) == pytest.approx(real_energy(problem, *tables))


@pytest.mark.parametrize("kind", KINDS)
def test_a_gm_proposal_predicts_its_change(kind):
    problem = kind(1, [8, 7, 8, 6])
    search, solution = prepare(problem, 1)
    for column in range(4):
        proposal = gm_local_search.propose(search, solution.table, column, 0)
        cliques = np.concatenate(cliques_of(problem.costs, [solution.table]))
        rest = np.delete(solution.table, column, axis=1)
        for vertex, target in zip(proposal.vertices, proposal.targets, strict=True):
            cliques[vertex] = cliques[rest[target].max()] if target >= 0 else 1000 + vertex
        after = problem.energy(np.split(cliques, np.cumsum(problem.sizes)[:-1]))
        assert after - solution.energy == pytest.approx(proposal.change)
        assert gm_local_search.accept(search, solution, proposal).energy <= after + 1e-9 < solution.energy


@pytest.mark.parametrize("kind", KINDS)
def test_the_swap_of_two_cliques_is_the_brute_force_optimum(kind):
    improved = 0
    for seed in range(3):
        problem = kind(seed, [4, 3, 4, 4])
        search, solution = prepare(problem, seed)
        table = with_empty_cliques(solution.table, 1)
        for q, r in combinations(range(len(table)), 2):
            swapped = table.copy()
            (change,) = try_swaps(search, swapped, np.array([[q, r]]), 1e-12, 0, True)
            assert solution.energy + change == pytest.approx(real_energy(problem, swapped))
            assert solution.energy + change == pytest.approx(least_swap(problem, table, q, r))
            improved += change < 0
    assert improved > 10


@pytest.mark.parametrize("kind", KINDS)
def test_thorough_swap_search_leaves_no_pair_of_cliques_that_could_gain(kind):
    for seed in range(10):
        problem = kind(seed, [12] * 7)
        search, solution = prepare(problem, seed, "thorough")
        while (swapped := finish(swap_round(search, solution))).energy < solution.energy:
            solution = swapped
        table = with_empty_cliques(solution.table, 1)
        every_pair = np.array(list(combinations(range(len(table)), 2)))
        assert not try_swaps(search, table, every_pair, 1e-9, 0, False).any()


@pytest.mark.parametrize("kind", KINDS)
def test_a_cross_is_never_worse_than_its_parents(kind):
    gains = []
    for seed in range(12):
        problem = kind(seed, [14, 12, 0, 13]) if kind is not listed else listed(seed, [30, 30, 0, 30], 0.05)
        search, _ = prepare(problem, seed)
        parents = [finish(construction.parallel(search, construction.shuffled_objects(search))) for _ in "ab"]
        child = cross(problem.costs, *parents)
        assert child.energy == pytest.approx(real_energy(problem, child.table))
        gains.append(min(parent.energy for parent in parents) - child.energy)
    assert min(gains) >= 0 < max(gains)


def test_a_proposal_is_accepted_in_parts_or_else_whole():
    """Of two moves, one gains 1, and the other would now lose 3."""
    costs = ListedCosts([2, 2], {(0, 1): PairCosts(2, 2, [[0, 0], [1, 1]], [-1, 3])})
    apart = repaired(costs, checked_table("start", costs, [[0, 1], [2, 3]]))
    proposal = gm_local_search.Proposal(-2.0, 0, np.array([0, 1], np.int32), np.array([2, 3]))
    search = Search.checked(costs, 0, 1, "fast", None)
    assert gm_local_search.accept(search, apart, proposal).energy == -1
    assert gm_local_search.accept(replace(search, whole_proposals=True), apart, proposal).energy == 0


def test_swaps_by_qpbo_i_gain_nearly_as_much(monkeypatch):
    problem, networks = listed(0, [5] * 12, allowed=0.97), []
    monkeypatch.setattr(swap_local_search, "network_space", lambda d: networks.append(d) or network_space(d))
    options = {"drafts": 0, "gm_search": None}
    built, usual = (solve(problem.costs, swap_search=swaps, **options).energy for swaps in (False, True))
    assert not networks
    solution = solve(problem.costs, swap_solver="qpbo-i", **options)
    assert networks
    assert_valid(problem, solution)
    assert solution.energy - built < 0.5 * (usual - built) < 0


def test_repair_removes_only_the_stray_member():
    near = np.array([[0.0, 0, 0], [1, 0, 0]])
    costs = GeometricCosts([near, near + 100, near, near], candidates=1)
    solution = solve(costs, start=[[0, 1]] * 4, gm_search=None, swap_search=False)
    assert [own.tolist() for own in solution.cliques] == [[0, 1], [2, 3], [0, 1], [0, 1]]
