"""Synchronisation: match all pairs of objects independently, then find the nearest consistent matching.

The second stage is itself an MGM problem, with linear costs only, which GREEDA solves.
"""

from collections.abc import Generator, Mapping
from contextlib import closing
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from napari_greeda.solver import checks
from napari_greeda.solver.cliques import singletons
from napari_greeda.solver.costs.interface import Costs, is_allowed, linear_cost, match_cost
from napari_greeda.solver.costs.listed import ListedCosts
from napari_greeda.solver.costs.listing import ListedArrays
from napari_greeda.solver.costs.pair_costs import Graph, PairCosts, build_graph, checked_labeling
from napari_greeda.solver.costs.shortlist import Shortlist
from napari_greeda.solver.jit import implements, kernel
from napari_greeda.solver.stages.search import Matcher, Search, Step, finish

OBJECTIVES = ("sparse", "dense", "hamming")
Labelings = Mapping[tuple[int, int], ArrayLike]


class PairwiseMatching(NamedTuple):
    """A labeling for each pair (p, q) of objects, in general not cycle-consistent, and their total energy."""

    labelings: dict[tuple[int, int], np.ndarray]
    energy: float


def match_pairs(
    costs: Costs, *, seed: int = 0, threads: int = 1, effort: str = "default", matcher: Matcher | None = None
) -> PairwiseMatching:
    """Match every pair of objects on its own.

    The energy is the paper's reference: were each pair solved exactly, no solution could be below it.
    """
    with closing(Search.checked(costs, seed, threads, effort, matcher)) as search:
        return finish(pairwise_steps(search))


def pairwise_steps(search: Search) -> Generator[Step, None, PairwiseMatching]:
    objects = [singletons(search.costs._offsets, p) for p in range(len(search.costs.sizes))]
    pairs = list(combinations(range(len(objects)), 2))
    tasks = ((objects[p], objects[q], None, search.seed()) for p, q in pairs)
    labelings, total = {}, 0.0
    for pair, (labeling, energy) in zip(pairs, search.map(search.match, tasks), strict=True):
        labelings[pair] = labeling
        total += energy
        yield Step("pairwise matching", len(labelings) / len(pairs), [])
    return PairwiseMatching(labelings, total)


class SyncArrays(NamedTuple):
    votes: ListedArrays  # -1 for each given match
    original: Any
    sparse: bool


class SyncCosts(Costs):
    """A given match costs -1, any other 0 (dense) or +1 (hamming). Sparse is dense, less the forbidden."""

    _arrays: SyncArrays

    def __init__(self, original: Costs, labelings: Labelings, objective: str) -> None:
        super().__init__(original.sizes)
        votes = ListedCosts(self.sizes, ((pair, self._vote(pair, labelings[pair])) for pair in labelings))
        self._votes = votes._with_unlisted(1.0 if objective == "hamming" else 0.0, quorum=0.0)
        self._original = original
        self._arrays = SyncArrays(self._votes._arrays, original._arrays, objective == "sparse")

    def _vote(self, pair: tuple[int, int], given: ArrayLike) -> PairCosts:
        n_left, n_right = (
            self.sizes[checks.whole_number("an object", p, 0, len(self.sizes) - 1)] for p in pair
        )
        labeling = checked_labeling(f"the labeling of {pair}", given, n_left, n_right)
        matched = np.flatnonzero(labeling >= 0)
        return PairCosts(
            n_left, n_right, np.column_stack([matched, labeling[matched]]), -np.ones(len(matched))
        )

    def _between(self, left: np.ndarray, right: np.ndarray, shortlist: Shortlist | None = None) -> Graph:
        graph = self._votes._between(left, right)  # with no edges to sum, a shortlist would save nothing
        if not self._arrays.sparse:
            return graph
        keep = np.ones(len(graph.left), bool)
        _strike_forbidden(self._original._arrays, left, right, graph, keep)
        no_edges = np.empty((0, 2), np.int32), np.empty(0)
        return build_graph(
            len(left), len(right), graph.left[keep], graph.right[keep], graph.linear[keep], *no_edges
        )

    def _candidates(self, vertices: np.ndarray, others: np.ndarray) -> np.ndarray:
        return np.concatenate(
            [costs._candidates(vertices, others) for costs in (self._votes, self._original)]
        )


@kernel
def _strike_forbidden(
    arrays: Any, left: np.ndarray, right: np.ndarray, graph: Graph, keep: np.ndarray
) -> None:
    for a in range(len(keep)):
        for p in range(left.shape[1]):
            u = left[graph.left[a], p]
            for q in range(right.shape[1] if u >= 0 and keep[a] else 0):
                v = right[graph.right[a], q]
                if v >= 0 and not is_allowed(arrays, u, v):
                    keep[a] = False


@implements(is_allowed, SyncArrays)
def _is_allowed(arrays: SyncArrays, u: int, v: int) -> bool:
    return not arrays.sparse or is_allowed(arrays.original, u, v)


@implements(linear_cost, SyncArrays)
def _linear_cost(arrays: SyncArrays, u: int, v: int) -> float:
    return linear_cost(arrays.votes, u, v) if is_allowed(arrays, u, v) else np.inf


@implements(match_cost, SyncArrays)
def _match_cost(arrays: SyncArrays, clique_of: np.ndarray, u: int, v: int) -> float:
    return linear_cost(arrays, u, v)
