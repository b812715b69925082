"""The paper's transformation of an incomplete MGM problem into a complete one, by dummy vertices."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from napari_greeda.solver.costs.interface import Costs, checked_costs
from napari_greeda.solver.costs.listed import ListedCosts
from napari_greeda.solver.costs.pair_costs import PairCosts
from napari_greeda.solver.solution import Solution, checked_table

MAX_ASSIGNMENTS = 50_000_000


def complete_costs(costs: Costs) -> ListedCosts:
    """Fill every object up to the total number of vertices, with dummies that match anything for nothing.

    The real vertices keep their numbers, so `cliques[p][: costs.sizes[p]]` maps a solution back.
    """
    n, d = sum(checked_costs(costs).sizes), len(costs.sizes)
    if n * n * d * (d - 1) // 2 > MAX_ASSIGNMENTS:
        raise ValueError(
            f"the complete problem, of {d} objects with {n:,} vertices each, is too large to list"
        )
    return ListedCosts([n] * d, ((pair, _padded(pair_costs, n)) for pair, pair_costs in costs.pairs()))


def complete_cliques(costs: Costs, cliques: Solution | Sequence[ArrayLike]) -> tuple[np.ndarray, ...]:
    """A solution of `complete_costs(costs)` with the same energy, whose cliques all cover every object."""
    table = checked_table("cliques", checked_costs(costs), cliques)
    completed = []
    for column in table.T:
        rows = np.flatnonzero(column >= 0)
        real = rows[np.argsort(column[rows])]
        completed.append(np.concatenate([real, np.setdiff1d(np.arange(sum(costs.sizes)), real)]))
    return tuple(completed)


def _padded(costs: PairCosts, n: int) -> PairCosts:
    with_dummy = np.ones((n, n), bool)
    with_dummy[: costs.n_left, : costs.n_right] = False
    assignments = np.concatenate([costs.assignments, np.argwhere(with_dummy)])
    linear = np.concatenate([costs.linear, np.zeros(with_dummy.sum())])
    return PairCosts(n, n, assignments, linear, costs.edges, costs.quadratic)
