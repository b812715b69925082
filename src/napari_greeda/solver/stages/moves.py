"""Move vertices between cliques wherever that lowers the energy."""

from typing import Any

import numpy as np

from napari_greeda.solver.cliques import clique_numbers, with_empty_cliques
from napari_greeda.solver.costs.interface import Costs, match_cost
from napari_greeda.solver.jit import helper, kernel
from napari_greeda.solver.stages.search import Partial


def take_what_pays(
    costs: Costs,
    solution: Partial,
    vertices: np.ndarray,
    columns: np.ndarray,
    targets: np.ndarray,
    whole: bool = False,
) -> Partial:
    """Offer to move each vertex, of the given column, to a target row. Rows beyond the table are new.

    Moves that share a clique stand or fall together. Each such group is tried, then all groups that
    did not pay are tried at once. With `whole`, all moves are one group. Cliques keep their rows, even
    if they end up empty.
    """
    if len(vertices) == 0:
        return solution
    table = with_empty_cliques(solution.table, max(targets.max() + 1 - len(solution.table), 0))
    clique_of = clique_numbers(table, costs._n_vertices)
    moves = np.column_stack([vertices, columns, clique_of[vertices], targets]).astype(np.int64)
    groups = np.zeros(len(moves), np.int64)
    if not whole:
        _find_groups(moves, np.arange(len(table)), groups)
    order = np.argsort(groups, kind="stable")
    bounds = np.flatnonzero(np.diff(groups[order], prepend=-1, append=-1))
    change = _try_groups(costs._arrays, table, clique_of, moves[order], bounds, 1e-12 * abs(solution.energy))
    return solution.moved_to(table, change, costs)


@kernel
def _find_groups(moves: np.ndarray, parent: np.ndarray, groups: np.ndarray) -> None:
    """Union-find on the cliques that the moves leave and enter. At first each is its own `parent`."""
    for k in range(len(moves)):
        parent[_root(parent, moves[k, 2])] = _root(parent, moves[k, 3])
    for k in range(len(moves)):
        groups[k] = _root(parent, moves[k, 2])


@helper
def _root(parent: np.ndarray, clique: int) -> int:
    while parent[clique] != clique:
        parent[clique] = parent[parent[clique]]
        clique = parent[clique]
    return clique


@kernel
def _try_groups(
    arrays: Any,
    table: np.ndarray,
    clique_of: np.ndarray,
    moves: np.ndarray,
    bounds: np.ndarray,
    tolerance: float,
) -> float:
    """`moves` has the columns vertex, column, source and target. Unpaid groups gather at its top."""
    total, unpaid = 0.0, 0
    for group in range(len(bounds)):
        last = group == len(bounds) - 1
        start, end = (0, unpaid) if last else (bounds[group], bounds[group + 1])
        change = 0.0
        for k in range(start, end):
            u, p, source = moves[k, 0], moves[k, 1], moves[k, 2]
            table[source, p] = clique_of[u] = -1
            change -= _membership_cost(arrays, table, clique_of, u, source)
        for k in range(start, end):
            u, p, target = moves[k, 0], moves[k, 1], moves[k, 3]
            change += _membership_cost(arrays, table, clique_of, u, target)
            table[target, p], clique_of[u] = u, target
        if change < -tolerance:
            total += change
            continue
        for k in range(start, end):
            table[moves[k, 3], moves[k, 1]] = -1
        for k in range(start, end):
            table[moves[k, 2], moves[k, 1]], clique_of[moves[k, 0]] = moves[k, 0], moves[k, 2]
            if change < np.inf and not last:
                for field in range(4):
                    moves[unpaid, field] = moves[k, field]
                unpaid += 1
    return total


@helper
def _membership_cost(arrays: Any, table: np.ndarray, clique_of: np.ndarray, u: int, clique: int) -> float:
    """What it would cost for a vertex that is in no clique to join this one."""
    total = 0.0
    for q in range(table.shape[1]):
        if table[clique, q] >= 0:
            total += match_cost(arrays, clique_of, u, table[clique, q])
    return total
