"""Make a given solution feasible, so that local search can start from it."""

from typing import Any

import numpy as np

from napari_greeda.solver.cliques import with_empty_cliques
from napari_greeda.solver.costs.energy import energy_of
from napari_greeda.solver.costs.interface import Costs, linear_cost
from napari_greeda.solver.jit import kernel
from napari_greeda.solver.stages.search import Partial


def repaired(costs: Costs, table: np.ndarray) -> Partial:
    """Unmatch vertices, those with the most forbidden matches first, until no such match is left."""
    rows, columns = np.nonzero(_strays(costs._arrays, table))
    mended = with_empty_cliques(table, len(rows))
    mended[len(table) + np.arange(len(rows)), columns] = table[rows, columns]
    mended[rows, columns] = -1
    return Partial(mended, energy_of(costs, mended))


@kernel
def _strays(arrays: Any, table: np.ndarray) -> np.ndarray:
    d = table.shape[1]
    stray = np.zeros((len(table), d), np.int64)
    for clique in range(len(table)):
        while True:
            worst = most = 0
            for p in range(d):
                conflicts = 0
                for q in range(d if table[clique, p] >= 0 and not stray[clique, p] else 0):
                    if q != p and table[clique, q] >= 0 and not stray[clique, q]:
                        conflicts += linear_cost(arrays, table[clique, p], table[clique, q]) == np.inf
                if conflicts > most:
                    worst, most = p, conflicts
            if most == 0:
                break
            stray[clique, worst] = 1
    return stray
