"""GM local search: split an object from the solution, and match it again to the rest.

Each function is one round over all objects: sequential (the paper's algorithm 2), parallel
(algorithm 6), best-improvement, or pipelined, which lies between the first two.
"""

import math
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from napari_greeda.solver.cliques import without_empty_cliques
from napari_greeda.solver.stages.moves import take_what_pays
from napari_greeda.solver.stages.search import Partial, Search, Step, Steps

STAGE = "GM local search"


class Proposal(NamedTuple):
    change: float  # of the energy, had nothing else moved since
    column: int
    vertices: np.ndarray  # those that move
    targets: np.ndarray  # the clique for each, or -1 for a new one


def sequential(search: Search, solution: Partial) -> Steps:
    return _in_turn(search, solution, 1)


def pipelined(search: Search, solution: Partial) -> Steps:
    """As sequential, with a few proposals under way: nearly up to date, yet threads can share them."""
    return _in_turn(search, solution, max(2, math.isqrt(solution.table.shape[1])))


def _in_turn(search: Search, solution: Partial, ahead: int) -> Steps:
    n = solution.table.shape[1]

    def tasks() -> Iterator[tuple[Search, np.ndarray, int, int]]:
        for column in range(n):
            yield search, solution.table, column, search.seed()  # the solution as it is by then

    for proposal in search.map(propose, tasks(), ahead):
        solution = accept(search, solution, proposal)
        yield Step(STAGE, (proposal.column + 1) / n, [solution])
    return solution._replace(table=without_empty_cliques(solution.table))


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
    """Make the moves of a proposal that pay now.

    The paper accepts an outdated proposal whole or not at all, as `search.whole_proposals` does. Taking
    it apart keeps its good moves when another object's proposal has spoilt one of them.
    """
    if proposal.change >= 0:
        return solution
    alone = proposal.targets < 0
    targets = np.where(alone, len(solution.table) + np.cumsum(alone) - 1, proposal.targets)
    columns = np.full(len(targets), proposal.column)
    return take_what_pays(search.costs, solution, proposal.vertices, columns, targets, search.whole_proposals)
