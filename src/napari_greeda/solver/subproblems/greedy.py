"""Greedy matchings, each grown from one assignment.

As proposals for fusion moves they find the matchings that only the quadratic costs reveal, which
is the usual case in small, dense problems.
"""

import numpy as np

from napari_greeda.solver.costs.pair_costs import Graph
from napari_greeda.solver.jit import helper


@helper
def grow_matching(
    graph: Graph, a: int, chosen: np.ndarray, owner: np.ndarray, field: np.ndarray, order: np.ndarray
) -> None:
    """Start with assignment `a`, keep adding the cheapest next to the last, and keep the best beginning.

    Fills `chosen` (by left vertex) and `owner` (by right vertex). `field` and `order` are working memory.
    """
    for b in range(len(field)):
        field[b] = graph.linear[b]
    for s in range(len(owner)):
        owner[s] = -1
    for i in range(len(chosen)):
        chosen[i] = -1
    energy, least = 0.0, np.inf
    length = kept = scanned = 0
    while a >= 0:
        chosen[graph.left[a]], owner[graph.right[a]], order[length] = a, graph.left[a], a
        energy += field[a]
        length += 1
        if energy < least:
            least, kept = energy, length
        cheapest, following = np.inf, -1
        for e in range(np.uint64(graph.row[a]), np.uint64(graph.row[a + 1])):
            b = graph.other[e]
            field[b] += graph.weight[e]
            if field[b] < cheapest and chosen[graph.left[b]] < 0 and owner[graph.right[b]] < 0:
                cheapest, following = field[b], b
        while following < 0 and scanned < len(chosen):  # a dead end: go on at the next free vertex
            for b in range(graph.first[scanned], graph.first[scanned + 1]):
                if field[b] < cheapest and chosen[scanned] < 0 and owner[graph.right[b]] < 0:
                    cheapest, following = field[b], b
            scanned += 1
        a = following
    for k in range(kept, length):
        chosen[graph.left[order[k]]] = owner[graph.right[order[k]]] = -1
