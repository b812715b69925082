"""GM local search: split an object from the solution, and match it again to the rest.

Each function is one round over all objects: sequential (the paper's algorithm 2), parallel
(algorithm 6), or best-improvement.
"""

from collections.abc import Generator
from typing import Any, NamedTuple

import numpy as np

from .cliques import clique_numbers, with_empty_cliques, without_empty_cliques
from .energy import membership_cost
from .jit import kernel
from .search import Partial, Search, Step, Steps

STAGE = "GM local search"


class Proposal(NamedTuple):
    change: float  # of the energy, had nothing else moved since
    column: int
    vertices: np.ndarray  # those that move
    targets: np.ndarray  # the clique for each, or -1 for a new one


def sequential(search: Search, solution: Partial) -> Steps:
    n = solution.table.shape[1]
    for column in range(n):
        solution = accept(search, solution, propose(search, solution.table, column, search.seed()))
        solution = solution._replace(table=without_empty_cliques(solution.table))
        yield Step(STAGE, (column + 1) / n, [solution])
    return solution


def parallel(search: Search, solution: Partial) -> Steps:
    """Propose for all objects at once, then accept whatever still pays, the most promising first."""
    for proposal in (yield from _propose_all(search, solution)):
        solution = accept(search, solution, proposal)
        yield Step(STAGE, 1.0, [solution])
    return solution._replace(table=without_empty_cliques(solution.table))


def best_improvement(search: Search, solution: Partial) -> Steps:
    """Propose for all objects at once, and accept only the best."""
    proposals = yield from _propose_all(search, solution)
    solution = accept(search, solution, proposals[0])
    yield Step(STAGE, 1.0, [solution])
    return solution._replace(table=without_empty_cliques(solution.table))


def _propose_all(search: Search, solution: Partial) -> Generator[Step, None, list[Proposal]]:
    tasks = [(search, solution.table, column, search.seed()) for column in range(solution.table.shape[1])]
    proposals = []
    for proposal in search.map(propose, tasks):
        proposals.append(proposal)
        yield Step(STAGE, len(proposals) / len(tasks), [solution])
    return sorted(proposals, key=lambda proposal: proposal.change)


def propose(search: Search, table: np.ndarray, column: int, seed: int) -> Proposal:
    rows = np.flatnonzero(table[:, column] >= 0)
    vertices = table[rows, column]
    rest = table.copy()
    rest[:, column] = -1
    start = np.where(rest.max(axis=1)[rows] >= 0, rows, -1)
    labeling, change = search.match(vertices.reshape(-1, 1), rest, start, seed)
    moved = labeling != start
    return Proposal(change, column, vertices[moved], labeling[moved])


def accept(search: Search, solution: Partial, proposal: Proposal) -> Partial:
    """Make the moves of a proposal that pay now. Cliques keep their rows, for the proposals to come."""
    if proposal.change >= 0:
        return solution
    alone = proposal.targets < 0
    targets = np.where(alone, len(solution.table) + np.cumsum(alone) - 1, proposal.targets)
    table = with_empty_cliques(solution.table, alone.sum())
    clique_of = clique_numbers(table, search.costs._n_vertices)
    change = _move(
        search.costs._arrays,
        table,
        clique_of,
        proposal.column,
        proposal.vertices,
        targets.astype(np.int32),
        1e-12 * abs(solution.energy),
    )
    return Partial(table, solution.energy + change)


@kernel
def _move(
    arrays: Any,
    table: np.ndarray,
    clique_of: np.ndarray,
    p: int,
    vertices: np.ndarray,
    targets: np.ndarray,
    tolerance: float,
) -> float:
    """Try each chain of vertices that displace one another, then together all chains that did not pay.

    The paper accepts an outdated proposal whole or not at all. Taking it apart keeps its good moves
    when another object's proposal has spoilt one of them.
    """
    n = len(vertices)
    sources, order = np.empty(n, np.int32), np.empty(n, np.int32)
    leaving, entered = np.zeros(len(table), np.int64), np.zeros(len(table), np.int64)
    for k in range(n):
        sources[k] = clique_of[vertices[k]]
        leaving[sources[k]], entered[targets[k]] = k + 1, 1
    total, unpaid = 0.0, 0
    for attempt in range(2 * n + 1):  # open chains from their heads, then cycles, then what is left
        start = end = unpaid
        if attempt == 2 * n:
            start = 0
        else:
            k = attempt % n
            if attempt < n and entered[sources[k]]:
                continue
            while k >= 0 and leaving[sources[k]]:
                leaving[sources[k]], order[end] = 0, k
                end += 1
                k = leaving[targets[k]] - 1
        change = 0.0
        for k in order[start:end]:
            change -= membership_cost(arrays, table, clique_of, vertices[k], sources[k], p)
            clique_of[vertices[k]] = -1
        for k in order[start:end]:
            change += membership_cost(arrays, table, clique_of, vertices[k], targets[k], p)
            clique_of[vertices[k]] = targets[k]
        if change < -tolerance:
            total += change
            for k in order[start:end]:
                table[sources[k], p] = -1
            for k in order[start:end]:
                table[targets[k], p] = vertices[k]
        else:
            for k in order[start:end]:
                clique_of[vertices[k]] = sources[k]
            if change < np.inf:
                unpaid = end
    return total
