"""The MGM objective (the paper's equation 1)."""

from typing import Any

import numpy as np

from napari_greeda.solver.cliques import clique_numbers
from napari_greeda.solver.costs.interface import Costs, linear_cost, match_cost
from napari_greeda.solver.jit import in_place_kernel, kernel


def energy_of(costs: Costs, table: np.ndarray) -> float:
    """The energy of a (partial) solution; infinite if it holds a forbidden match."""
    return _energy(costs._arrays, table, clique_numbers(table, costs._n_vertices))


@in_place_kernel
def _energy(arrays: Any, table: np.ndarray, clique_of: np.ndarray) -> float:
    energy = 0.0
    for p in range(table.shape[1]):
        for q in range(p):
            for clique in range(len(table)):
                u, v = table[clique, p], table[clique, q]
                if u >= 0 and v >= 0:  # a quadratic cost is met from both of its matches
                    energy += 0.5 * (linear_cost(arrays, u, v) + match_cost(arrays, clique_of, u, v))
    return energy


@kernel
def sum_linear(arrays: Any, left: np.ndarray, right: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """The linear cost of joining each pair of a left and a right clique."""
    linear = np.empty(len(pairs), np.float64)
    for a in range(len(pairs)):
        total = 0.0
        for p in range(left.shape[1]):
            u = left[pairs[a, 0], p]
            for q in range(right.shape[1] if u >= 0 else 0):
                v = right[pairs[a, 1], q]
                if v >= 0 and total < np.inf:
                    total += linear_cost(arrays, u, v)
        linear[a] = total
    return linear
