"""The sparse, incomplete linear assignment problem (LAP), by shortest augmenting paths."""

from typing import NamedTuple

import numpy as np

from napari_greeda.solver.costs.pair_costs import Graph
from napari_greeda.solver.jit import helper


class LapSpace(NamedTuple):
    """Working memory, by right vertex unless said."""

    price: np.ndarray
    distance: np.ndarray
    owner: np.ndarray  # the left vertex that holds it, or -1
    via: np.ndarray  # the assignment by which the search reached it
    reached: np.ndarray  # the right vertices that the search has reached, in order
    heap_key: np.ndarray  # (A + 1,)
    heap_item: np.ndarray  # (A + 1,)


def lap_space(graph: Graph) -> LapSpace:
    n, slots = graph.n_right, len(graph.left) + 1
    owner, via, reached = np.empty((3, n), np.int32)
    return LapSpace(np.zeros(n), np.empty(n), owner, via, reached, np.empty(slots), np.empty(slots, np.int32))


@helper
def solve_lap(graph: Graph, cost: np.ndarray, chosen: np.ndarray, space: LapSpace, keep: float) -> None:
    """Fill `chosen` with each left vertex's assignment, or -1, at the least total `cost`.

    It starts from `keep` times the prices of the last call, which is quicker, but exact only for 0.
    """
    price, distance, owner, via, reached, heap_key, heap_item = space
    for s in range(graph.n_right):
        price[s] *= keep if owner[s] >= 0 else 0.0
        distance[s], owner[s] = np.inf, -1
    for root in range(len(chosen)):
        chosen[root] = -1
        # Dijkstra's search ends at a free right vertex (`sink`), or by unmatching a left one (`dropped`).
        shortest, sink, dropped = 0.0, -1, root
        i, base, radius = root, 0.0, -np.inf
        n_reached = n_heap = 0
        while i >= 0:
            if base < shortest:
                shortest, sink, dropped = base, -1, i
            for a in range(graph.first[i], graph.first[i + 1]):
                s = graph.right[a]
                length = max(base + cost[a] + price[s], radius)  # rounding must not reopen a vertex
                if length < shortest and length < distance[s]:
                    if distance[s] == np.inf:
                        reached[n_reached] = s
                        n_reached += 1
                    distance[s], via[s] = length, a
                    if owner[s] < 0:
                        shortest, sink = length, s
                    else:
                        _push(heap_key, heap_item, n_heap, length, s)
                        n_heap += 1
            i = -1
            while i < 0 and n_heap > 0 and heap_key[0] < shortest:
                radius, s = heap_key[0], heap_item[0]
                n_heap -= 1
                _pop(heap_key, heap_item, n_heap)
                if radius == distance[s]:
                    i = owner[s]
                    base = radius - cost[chosen[i]] - price[s]
        for k in range(n_reached):
            s = reached[k]
            price[s] += max(shortest - distance[s], 0.0)
            distance[s] = np.inf
        if sink < 0 and dropped != root:
            sink = graph.right[chosen[dropped]]
            chosen[dropped] = -1
        while sink >= 0:
            a = via[sink]
            i = graph.left[a]
            owner[sink] = i
            sink = graph.right[chosen[i]] if i != root else -1
            chosen[i] = a


@helper
def _push(keys: np.ndarray, items: np.ndarray, size: int, key: float, item: int) -> None:
    at = size
    while at > 0 and keys[(at - 1) >> 1] > key:
        parent = (at - 1) >> 1
        keys[at], items[at] = keys[parent], items[parent]
        at = parent
    keys[at], items[at] = key, item


@helper
def _pop(keys: np.ndarray, items: np.ndarray, size: int) -> None:
    """Remove the least entry of a binary heap, which leaves `size` entries."""
    at, child = 0, 1
    while child < size:
        child += keys[child + 1] < keys[child]
        if keys[child] >= keys[size]:
            break
        keys[at], items[at] = keys[child], items[child]
        at, child = child, 2 * child + 1
    keys[at], items[at] = keys[size], items[size]
