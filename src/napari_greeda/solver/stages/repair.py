"""Make a given solution feasible, so that local search can start from it."""

from typing import Any

import numpy as np

from napari_greeda.solver.cliques import clique_numbers, with_empty_cliques
from napari_greeda.solver.costs.energy import energy_of
from napari_greeda.solver.costs.interface import Costs, is_allowed, match_cost
from napari_greeda.solver.jit import kernel
from napari_greeda.solver.stages.search import Partial


def repaired(costs: Costs, table: np.ndarray) -> Partial:
    """Unmatch vertices, those with the most forbidden matches first, until no such match is left."""
    for quadratic in (False, True):  # matches that forbid each other are rare, and slow to look for
        clique_of = clique_numbers(table, costs._n_vertices)
        _drop_strays(costs._arrays, table, clique_of, quadratic)
        rows, columns = np.nonzero((table >= 0) & (clique_of[table] < 0))
        mended = with_empty_cliques(table, len(rows))
        mended[len(table) + np.arange(len(rows)), columns] = table[rows, columns]
        mended[rows, columns] = -1
        table, energy = mended, energy_of(costs, mended)
        if energy < np.inf:
            break
    return Partial(table, energy)


@kernel
def _drop_strays(arrays: Any, table: np.ndarray, clique_of: np.ndarray, quadratic: bool) -> None:
    """Set `clique_of` to -1 for the vertices that have to leave their cliques."""
    for clique in range(len(table)):
        while True:
            worst = most = 0
            for p in range(table.shape[1]):
                u, conflicts = table[clique, p], 0
                for q in range(table.shape[1] if u >= 0 and clique_of[u] >= 0 else 0):
                    v = table[clique, q]
                    if q != p and v >= 0 and clique_of[v] >= 0:
                        conflicts += not is_allowed(arrays, u, v) or (
                            quadratic and match_cost(arrays, clique_of, u, v) == np.inf
                        )
                if conflicts > most:
                    worst, most = u, conflicts
            if most == 0:
                break
            clique_of[worst] = -1
