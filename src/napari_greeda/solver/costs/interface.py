"""The one interface through which the searches see a multi-graph matching (MGM) problem."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from itertools import combinations
from typing import Any, Self

import numpy as np

from napari_greeda.solver import checks
from napari_greeda.solver.cliques import singletons
from napari_greeda.solver.costs.pair_costs import Graph, PairCosts
from napari_greeda.solver.costs.shortlist import Shortlist


class Costs(ABC):
    """An MGM problem: `ListedCosts` or `GeometricCosts`. `sizes` counts each object's vertices."""

    _arrays: Any  # what kernels hand to `linear_cost` and `match_cost`

    def __init__(self, sizes: Iterable[int]) -> None:
        self.sizes = tuple(checks.whole_number("an object's size", size) for size in sizes)
        checks.whole_number("the number of objects", len(self.sizes), 1, checks.MAX_OBJECTS)
        self._n_vertices = checks.whole_number(
            "the number of vertices", sum(self.sizes), 0, checks.MAX_VERTICES
        )
        self._offsets = np.cumsum([0, *self.sizes], dtype=np.int64)

    def pair(self, p: int, q: int) -> PairCosts:
        """The GM problem between the objects `p` (left) and `q` (right)."""
        p, q = (checks.whole_number("an object", k, 0, len(self.sizes) - 1) for k in (p, q))
        if p == q:
            raise ValueError(f"object {p} cannot be matched to itself")
        return PairCosts._of(self._between(singletons(self._offsets, p), singletons(self._offsets, q)))

    def pairs(self) -> Iterator[tuple[tuple[int, int], PairCosts]]:
        """`(p, q), self.pair(p, q)` for every p < q, listed one at a time."""
        for p, q in combinations(range(len(self.sizes)), 2):
            yield (p, q), self.pair(p, q)

    def _relaxed(self, penalty: float) -> Self:
        """The costs for drafts: these, or a form of them in which a forbidden match costs only `penalty`."""
        return self

    @abstractmethod
    def _between(self, left: np.ndarray, right: np.ndarray, shortlist: Shortlist | None = None) -> Graph:
        """The GM problem between the cliques of two partial solutions: the paper's equations 2 and 3.

        Costs are summed over the cliques' members, so one forbidden match forbids the assignment.
        """

    @abstractmethod
    def _candidates(self, vertices: np.ndarray, others: np.ndarray) -> np.ndarray:
        """Pairs (k, 2) of positions in the two arrays whose vertices may match. A vertex of -1 has none."""


def checked_costs(costs: Costs) -> Costs:
    if not isinstance(costs, Costs):
        raise TypeError(f"costs must be ListedCosts or GeometricCosts, not {type(costs).__name__}")
    return costs


def is_allowed(arrays: Any, u: int, v: int) -> bool:
    """In a kernel: whether `linear_cost` is finite."""
    raise NotImplementedError


def linear_cost(arrays: Any, u: int, v: int) -> float:
    """In a kernel: the cost of matching two vertices of different objects; infinite if forbidden."""
    raise NotImplementedError


def match_cost(arrays: Any, clique_of: np.ndarray, u: int, v: int) -> float:
    """In a kernel: `linear_cost`, plus the quadratic costs with the other matches between the two objects.

    Two vertices are matched when they have the same `clique_of`, and it is not -1.
    """
    raise NotImplementedError
