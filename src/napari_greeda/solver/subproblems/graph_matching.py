"""Graph matching (GM) of two objects: on its own, and as GREEDA's subroutine."""

import numpy as np
from numpy.typing import ArrayLike

from napari_greeda.solver import checks
from napari_greeda.solver.costs.pair_costs import (
    Graph,
    PairCosts,
    checked_labeling,
    chosen_assignments,
    graph_energy,
    labeling_of,
)
from napari_greeda.solver.effort import Effort, effort_named
from napari_greeda.solver.subproblems.fusion_moves import improve

SMALL = 40  # vertices; in larger problems greedy matchings are seldom of use, and get rarer
COLD = 6  # times as many greedy matchings when there is nothing to start from


def match_graphs(
    costs: PairCosts, *, start: ArrayLike | None = None, seed: int = 0, effort: str = "default"
) -> np.ndarray:
    """Match two objects by fusion moves, and return each left vertex's partner, or -1.

    The result is never worse than the labeling `start`, whose forbidden matches are dropped first.
    Without quadratic costs it is optimal.
    """
    if not isinstance(costs, PairCosts):
        raise TypeError(f"costs must be PairCosts, not {type(costs).__name__}")
    level, seed = effort_named(effort), checks.whole_number("seed", seed) % 2**63
    graph = costs._graph
    if start is None:
        chosen = np.full(costs.n_left, -1, np.int32)
    else:
        chosen = chosen_assignments(graph, checked_labeling("start", start, costs.n_left, costs.n_right))
    return labeling_of(graph, improved(graph, chosen, level, seed)[0])


def improved(graph: Graph, chosen: np.ndarray, effort: Effort, seed: int) -> tuple[np.ndarray, float]:
    """Each left vertex's assignment in a matching no worse than `chosen`, and the change of energy."""
    small = min(1.0, SMALL / max(len(chosen), 1)) ** 2
    cold = chosen.max(initial=-1) < 0
    greedy = max(int(COLD * effort.greedy * small), 1) if cold else int(effort.greedy * small)
    searched = graph
    if graph.weight.max(initial=0) == np.inf:
        chosen, searched = _without_clashes(graph, chosen), _with_finite_barriers(graph)
    found = chosen.copy()
    change = improve(searched, found, greedy, effort.walks, effort.steps, seed)
    if change < 0:  # summed afresh, as rounding can mislead the search where costs differ vastly
        change = graph_energy(graph, found) - graph_energy(graph, chosen)
    return (found, change) if change < 0 else (chosen, 0.0)


def _without_clashes(graph: Graph, chosen: np.ndarray) -> np.ndarray:
    """Of two chosen assignments that forbid each other, drop the later."""
    barriers = np.flatnonzero(graph.weight == np.inf)
    ends = np.stack([np.searchsorted(graph.row, barriers, "right") - 1, graph.other[barriers]])
    clashes = ends[:, np.isin(ends, chosen).all(axis=0)]
    return np.where(np.isin(chosen, clashes.max(axis=0)), np.int32(-1), chosen)


def _with_finite_barriers(graph: Graph) -> Graph:
    """The search subtracts what it has added, so for infinity it gets more than all other costs together."""
    finite = graph.weight < np.inf
    barrier = 1 + np.abs(graph.linear).sum() + np.abs(graph.weight[finite]).sum()
    return graph._replace(weight=np.where(finite, graph.weight, barrier))
