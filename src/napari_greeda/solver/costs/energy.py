"""The MGM objective (the paper's equation 1)."""

from typing import Any

import numpy as np

from napari_greeda.solver.cliques import clique_numbers
from napari_greeda.solver.costs.interface import Costs, linear_cost, match_cost
from napari_greeda.solver.jit import kernel


def energy_of(costs: Costs, table: np.ndarray) -> float:
    """The energy of a (partial) solution; infinite if it holds a forbidden match."""
    return _energy(costs._arrays, table, clique_numbers(table, costs._n_vertices))


@kernel
def _energy(arrays: Any, table: np.ndarray, clique_of: np.ndarray) -> float:
    energy = 0.0
    for p in range(table.shape[1]):
        for q in range(p):
            for clique in range(len(table)):
                u, v = table[clique, p], table[clique, q]
                if u >= 0 and v >= 0:  # a quadratic cost is met from both of its matches
                    energy += 0.5 * (linear_cost(arrays, u, v) + match_cost(arrays, clique_of, u, v))
    return energy
