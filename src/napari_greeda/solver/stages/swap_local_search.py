"""Swap local search (the paper's algorithm 3): the best exchange of vertices between two cliques.

A swap with an empty clique splits a clique, and a swap between disjoint cliques can merge them.
"""

from typing import Any, NamedTuple

import numpy as np

from napari_greeda.solver.cliques import clique_numbers, differing, with_empty_cliques, without_empty_cliques
from napari_greeda.solver.costs.interface import is_allowed, match_cost
from napari_greeda.solver.jit import helper, kernel
from napari_greeda.solver.stages.search import Partial, Search, Step, Steps
from napari_greeda.solver.subproblems.qpbo import Qpbo, minimise, qpbo_space
from napari_greeda.solver.subproblems.qpbo_i import network_space

STAGE = "swap local search"
TASK_SIZE = 200_000  # pairs of cliques times objects squared: some tens of milliseconds
PROBES_PER_GAIN = 12  # with rarer gains, a swap could only move a few objects, as GM local search does
FEWEST_PROBED = 6  # objects; with fewer, probing a swap would cost nearly as much as solving it


class SwapSpace(NamedTuple):
    objects: np.ndarray  # (d,) the columns that either clique covers, sorted by part
    part: np.ndarray  # (d,) of the swap partition, for each of those
    change: np.ndarray  # (d, d) of the energy if exactly one of two parts is swapped
    choice: Qpbo
    memory: Any  # of the method that makes that choice


def swap_round(search: Search, solution: Partial) -> Steps:
    """Find on the pool the pairs of cliques whose swap pays, then make those that still do.

    Two cliques that have not changed since the last round are not tried again, unless every swap is.
    """
    table, d = with_empty_cliques(solution.table, 1), solution.table.shape[1]
    pairs = _clique_pairs(search, table)
    tried, solution = solution.swaps_tried, solution._replace(swaps_tried=solution.table)
    if tried is not None and not search.effort.every_swap:
        new = np.append(differing(solution.table, tried, search.costs._n_vertices), False)
        pairs = pairs[new[pairs].any(axis=1)]
    tolerance, size = 1e-12 * abs(solution.energy), max(1, TASK_SIZE // d**2)
    probe = 0 if search.effort.every_swap or d < FEWEST_PROBED else 1 + search.seed()
    tasks = [
        (search, table, pairs[k : k + size], tolerance, probe, False) for k in range(0, len(pairs), size)
    ]
    found = [np.empty(0)]
    for changes in search.map(try_swaps, tasks):
        found.append(changes)
        yield Step(STAGE, (len(found) - 1) / len(tasks), [solution])
    changes = np.concatenate(found)
    pairs = pairs[np.argsort(changes, kind="stable")[: np.count_nonzero(changes)]]
    splits = pairs[:, 1] == len(table) - 1
    pairs[splits, 1] += np.arange(splits.sum())  # each split needs an empty clique of its own
    table = with_empty_cliques(table, splits.sum())
    for k in range(0, len(pairs), size):
        change = try_swaps(search, table, pairs[k : k + size], tolerance, 0, True).sum()
        solution = solution.moved_to(without_empty_cliques(table), change, search.costs)
        yield Step(STAGE, 1.0, [solution])
    return solution


def _clique_pairs(search: Search, table: np.ndarray) -> np.ndarray:
    """Each clique with the empty one (the last), and all pairs whose swap partition may have two parts.

    In such a pair, every member of one of the cliques may match some member of the other. So it is
    enough to follow the candidates of one member of each clique.
    """
    n, d = table.shape
    near = search.costs._candidates(table.max(axis=1), table.ravel()).astype(np.int64)
    q, r = near[:, 0], near[:, 1] // d
    keys = np.concatenate([(np.minimum(q, r) * n + np.maximum(q, r))[q != r], np.arange(1, n) * n - 1])
    keys.sort()
    return np.column_stack(np.divmod(keys[np.diff(keys, prepend=-1) > 0], n))


def try_swaps(
    search: Search, table: np.ndarray, pairs: np.ndarray, tolerance: float, probe: int, make: bool
) -> np.ndarray:
    """The change of energy by the best swap of each pair. With `make`, the swaps are made in `table`."""
    d = table.shape[1]
    choice = qpbo_space(d, d * d)
    memory = network_space(d) if search.qpbo_i else choice
    space = SwapSpace(np.empty(d, np.int64), np.empty(d, np.int64), np.empty((d, d)), choice, memory)
    changes = np.zeros(len(pairs))
    clique_of = clique_numbers(table, search.costs._n_vertices)
    _try_swaps(search.costs._arrays, table, clique_of, pairs, space, tolerance, probe, make, changes)
    return changes


@kernel
def _try_swaps(
    arrays: Any,
    table: np.ndarray,
    clique_of: np.ndarray,
    pairs: np.ndarray,
    space: SwapSpace,
    tolerance: float,
    probe: int,
    make: bool,
    changes: np.ndarray,
) -> None:
    objects, part, change, choice, memory = space
    for k in range(len(pairs)):
        q, r = pairs[k, 0], pairs[k, 1]
        covered, parts = _swap_partition(arrays, table, q, r, space)
        if parts < 2 or (probe and not _promising(arrays, table, clique_of, q, r, space, covered, probe + k)):
            continue
        for a in range(parts):
            for b in range(parts):
                change[a, b] = 0.0
        gain = 0.0  # no swap gains more
        for i in range(covered):
            for j in range(i):
                if part[i] != part[j]:
                    delta = _vertex_swap(arrays, table, clique_of, q, r, objects[i], objects[j])
                    change[part[i], part[j]] += delta
                    change[part[j], part[i]] += delta
                    gain -= min(delta, 0.0)
        if gain <= tolerance:
            continue
        # x(1 - y) + y(1 - x) = x + y - 2xy. Swapping everything changes nothing, so the last part stays.
        end = 0
        for a in range(parts - 1):
            choice.slope[a] = 0.0
            for b in range(parts):
                cost = min(change[a, b], 2 * gain)  # as good as infinite, and safe to subtract
                choice.slope[a] += cost
                if b != a and b != parts - 1:
                    choice.other[end], choice.weight[end] = b, -2 * cost
                    end += 1
            choice.row[a + 1] = end
        minimise(memory, choice, parts - 1, tolerance)
        choice.x[parts - 1], total = 0, 0.0
        for a in range(parts):  # summed afresh, as rounding in the search may have misled it
            for b in range(a):
                total += change[a, b] if choice.x[a] != choice.x[b] else 0.0
        changes[k] = total if total < -tolerance else 0.0
        if make and changes[k] < 0:
            for i in range(covered):
                if choice.x[part[i]]:
                    p = objects[i]
                    table[q, p], table[r, p] = table[r, p], table[q, p]
                    for clique in (q, r):
                        if table[clique, p] >= 0:
                            clique_of[table[clique, p]] = clique


@helper
def _swap_partition(arrays: Any, table: np.ndarray, q: int, r: int, space: SwapSpace) -> tuple[int, int]:
    """The paper's algorithm 4: group the objects that must swap together to avoid a forbidden match.

    It ranges over the union of the cliques' objects. Returns the numbers of objects and of parts.
    """
    objects, part = space.objects, space.part
    covered = 0
    for p in range(table.shape[1]):
        if table[q, p] >= 0 or table[r, p] >= 0:
            objects[covered] = p
            covered += 1
    parts = placed = 0
    for i in range(covered):  # a breadth-first search, with objects[i:placed] as its queue
        if i == placed:
            parts += 1
            placed += 1
        part[i] = parts - 1
        for j in range(placed, covered):
            for one, another in ((q, r), (r, q)):
                u, v = table[one, objects[i]], table[another, objects[j]]
                if u >= 0 and v >= 0 and not is_allowed(arrays, u, v):
                    objects[placed], objects[j] = objects[j], objects[placed]
                    placed += 1
                    break
    return covered, parts


@helper
def _promising(
    arrays: Any,
    table: np.ndarray,
    clique_of: np.ndarray,
    q: int,
    r: int,
    space: SwapSpace,
    covered: int,
    shift: int,
) -> bool:
    """Probe each object against one of another part. If a swap pays, many such pairs would gain by it."""
    wanted = 1 + covered // PROBES_PER_GAIN
    for i in range(covered):
        j = (i + 1 + shift % (covered - 1)) % covered
        while space.part[j] == space.part[i]:
            j = (j + 1) % covered
        wanted -= _vertex_swap(arrays, table, clique_of, q, r, space.objects[i], space.objects[j]) < 0
        if wanted == 0:
            return True
    return False


@helper
def _vertex_swap(
    arrays: Any, table: np.ndarray, clique_of: np.ndarray, q: int, r: int, p: int, o: int
) -> float:
    """How the costs between objects p and o change if cliques q and r exchange their vertices of p."""
    delta = 0.0
    for clique in (q, r):
        u, v = table[clique, p], table[clique, o]
        if u >= 0:
            if v >= 0:
                delta -= match_cost(arrays, clique_of, u, v)
            clique_of[u] = -1
    for source, target in ((q, r), (r, q)):
        u, v = table[source, p], table[target, o]
        if u >= 0:
            if v >= 0:
                delta += match_cost(arrays, clique_of, u, v)
            clique_of[u] = target
    for clique in (q, r):
        if table[clique, p] >= 0:
            clique_of[table[clique, p]] = clique
    return delta
