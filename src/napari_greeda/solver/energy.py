"""The MGM objective (the paper's equation 1), and how it changes when a vertex moves."""

from typing import Any

import numpy as np

from .cliques import clique_numbers
from .costs import Costs, linear_cost, quadratic_cost
from .jit import helper, kernel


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
                if u >= 0 and v >= 0:
                    energy += linear_cost(arrays, u, v) + 0.5 * quadratic_cost(arrays, clique_of, u, v)
    return energy


@helper
def membership_cost(arrays: Any, table: np.ndarray, clique_of: np.ndarray, u: int, clique: int, p: int) -> float:
    """All costs that vertex `u`, of column `p`, has or would have by being in `clique`."""
    total = 0.0
    for q in range(table.shape[1]):
        v = table[clique, q]
        if q != p and v >= 0 and total < np.inf:
            total += linear_cost(arrays, u, v) + quadratic_cost(arrays, clique_of, u, v)
    return total
