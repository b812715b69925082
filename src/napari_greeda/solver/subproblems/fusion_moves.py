"""Fusion moves for graph matching, after Hutschenreiter et al. (ICCV 2021).

A proposal differs from the best matching in alternating paths and cycles. Each can be taken or left
whatever happens to the others, so the best mixture of the two is a small binary problem.

Proposals are greedy matchings, or the steps of a *walk*: a LAP on the *field* (each assignment's
linear cost plus its quadratic costs with a matching), averaged over the last few proposals and
shaken by noise that dies down.
"""

from typing import NamedTuple

import numpy as np

from napari_greeda.solver.costs.pair_costs import Graph
from napari_greeda.solver.jit import helper, kernel, square
from napari_greeda.solver.subproblems.greedy import grow_matching
from napari_greeda.solver.subproblems.lap import LapSpace, lap_space, solve_lap
from napari_greeda.solver.subproblems.qpbo import Qpbo, next_random, qpbo_space, solve_qpbo

HEAT = 1.8  # the noise at the start of a walk, in typical couplings
MEMORY = 0.4  # the share of earlier proposals in the field that a walk follows
WARM_PRICES = 0.85  # the share of its prices that a LAP takes over from the one before
CHAIN_DEPTH = 3  # of the search for the best mixture


class FusionSpace(NamedTuple):
    """The state of the search, and its working memory."""

    best: np.ndarray  # (n_left,) each vertex's assignment, or -1
    proposal: np.ndarray  # (n_left,)
    field: np.ndarray  # (A,) of `best`
    proposal_field: np.ndarray  # (A,)
    average: np.ndarray  # (A,) the field that the walk follows
    noisy: np.ndarray  # (A,)
    part: np.ndarray  # (A,) k + 1 if taking path k adds this assignment, -(k + 1) if it removes it
    best_owner: np.ndarray  # (n_right,) the left vertex that holds it, or -1
    path_start: np.ndarray  # (n_left + 1,) path k has the vertices on_path[path_start[k]:path_start[k + 1]]
    on_path: np.ndarray  # (n_left,)
    term_of: np.ndarray  # (n_left,) by path: its term in the binary problem with the path at hand, or -1


def improve(graph: Graph, chosen: np.ndarray, greedy: int, walks: int, steps: int, seed: int) -> float:
    """Fuse `greedy` matchings and `walks` of `steps` proposals into `chosen`; return the energy's change."""
    if len(graph.other) == 0:
        greedy = walks = 0
    n = len(chosen)
    field, proposal_field, average, noisy = np.empty((4, len(graph.left)))
    space = FusionSpace(
        chosen,
        np.empty(n, np.int32),
        field,
        proposal_field,
        average,
        noisy,
        np.zeros(len(graph.left), np.int32),
        np.empty(graph.n_right, np.int32),
        np.zeros(n + 1, np.int32),
        np.empty(n, np.int32),
        np.full(n, -1, np.int64),
    )
    choice = qpbo_space(n, min(n * n, len(graph.other)))
    return _search(graph, space, lap_space(graph), choice, greedy, walks, steps, seed)


@kernel
def _search(
    graph: Graph,
    space: FusionSpace,
    lap: LapSpace,
    choice: Qpbo,
    greedy: int,
    walks: int,
    steps: int,
    seed: int,
) -> float:
    field, average, noisy = space.field, space.average, space.noisy
    for a in range(len(field)):
        field[a] = graph.linear[a]
    for a in space.best:
        _add_row(graph, field, a, 1.0)
    state = np.uint64(seed)
    change = heat = 0.0
    for count in range(-greedy, walks * steps + 1):
        step = count % steps
        last = count == walks * steps  # one plain LAP, which settles a linear problem exactly
        if count < 0:
            a = (seed % len(field) + count * 1_000_003) % len(field)  # a prime step repeats no assignment
            grow_matching(graph, a, space.proposal, lap.owner, noisy, space.on_path)
        else:
            if step == 0:
                heat = 0.0 if last else HEAT * _typical_coupling(graph, space.best)
                for a in range(len(field)):
                    average[a] = space.proposal_field[a] = field[a]
            amplitude = heat * (1 - step / steps) / 2**31
            for a in range(len(field)):
                state = next_random(state)
                average[a] = MEMORY * average[a] + (1 - MEMORY) * space.proposal_field[a]
                noisy[a] = average[a] + amplitude * (np.int64(state) >> 32)
            solve_lap(graph, noisy, space.proposal, lap, 0.0 if last else WARM_PRICES)
        change += _fuse(graph, space, lap.owner, choice)
    return change


@helper
def _add_row(graph: Graph, field: np.ndarray, a: int, sign: float) -> None:
    if a >= 0:
        for e in range(np.uint64(graph.row[a]), np.uint64(graph.row[a + 1])):
            field[graph.other[e]] += sign * graph.weight[e]


@helper
def _typical_coupling(graph: Graph, chosen: np.ndarray) -> float:
    """How far the field of an assignment moves when its neighbours change: the scale for the noise."""
    total, count = 0.0, 0
    for i in range(0, len(chosen), 1 + len(chosen) // 128):
        a = chosen[i]
        if a >= 0:
            squares = 0.0
            for e in range(graph.row[a], graph.row[a + 1]):
                if chosen[graph.left[graph.other[e]]] == graph.other[e]:
                    squares += square(graph.weight[e])
            total += np.sqrt(squares)
            count += 1
    return total / max(count, 1)


@helper
def _find_paths(graph: Graph, space: FusionSpace, proposal_owner: np.ndarray) -> int:
    """Split the difference between `best` and `proposal` into paths and cycles, and count them."""
    best, proposal, part, on_path = space.best, space.proposal, space.part, space.on_path
    for s in range(graph.n_right):
        space.best_owner[s] = -1
    for i in range(len(best)):
        if best[i] >= 0:
            space.best_owner[graph.right[best[i]]] = i
    paths = end = 0
    for root in range(len(best)):
        if best[root] == proposal[root] or part[max(best[root], proposal[root])]:
            continue
        paths += 1
        i = root
        for forward in (True, False):
            while i >= 0 and not part[max(best[i], proposal[i])]:
                on_path[end] = i
                end += 1
                if best[i] >= 0:
                    part[best[i]] = -paths
                if proposal[i] >= 0:
                    part[proposal[i]] = paths
                a = proposal[i] if forward else best[i]
                owner = space.best_owner if forward else proposal_owner
                i = owner[graph.right[a]] if a >= 0 else -1
            i = proposal_owner[graph.right[best[root]]] if best[root] >= 0 else -1
        space.path_start[paths] = end
    return paths


@helper
def _fuse(graph: Graph, space: FusionSpace, proposal_owner: np.ndarray, choice: Qpbo) -> float:
    """Take the best mixture of `best` and `proposal` into `best`, and fill `proposal_field`."""
    best, proposal, part, term_of = space.best, space.proposal, space.part, space.term_of
    paths = _find_paths(graph, space, proposal_owner)
    for a in range(len(part)):
        space.proposal_field[a] = space.field[a]
    end, magnitude = 0, 0.0
    for k in range(paths):
        alone = 0.0
        for at in range(space.path_start[k], space.path_start[k + 1]):
            i = space.on_path[at]
            for a, sign in ((best[i], -1.0), (proposal[i], 1.0)):
                if a < 0:
                    continue
                alone += sign * space.field[a]
                magnitude += abs(space.field[a])
                for e in range(np.uint64(graph.row[a]), np.uint64(graph.row[a + 1])):
                    b, weight = graph.other[e], sign * graph.weight[e]
                    space.proposal_field[b] += weight
                    if part[b] == 0:
                        continue
                    j = abs(part[b]) - 1
                    if part[b] < 0:
                        weight = -weight
                    if j == k:
                        alone += 0.5 * weight
                    else:
                        if term_of[j] < 0:
                            term_of[j], choice.other[end], choice.weight[end] = end, j, 0.0
                            end += 1
                        choice.weight[term_of[j]] += weight
        for e in range(choice.row[k], end):
            term_of[choice.other[e]] = -1
        choice.slope[k], choice.row[k + 1] = alone, end
    change = solve_qpbo(choice, paths, CHAIN_DEPTH, 1e-12 * magnitude)
    for k in range(paths):
        for at in range(space.path_start[k], space.path_start[k + 1]):
            i = space.on_path[at]
            for a, sign in ((best[i], -1.0), (proposal[i], 1.0)):
                if a >= 0:
                    part[a] = 0
                    if choice.x[k]:
                        _add_row(graph, space.field, a, sign)
            if choice.x[k]:
                best[i] = proposal[i]
    return change
