"""QPBO-I (Rother et al., CVPR 2007), with which the paper solves its 2-clique swaps.

Roof duality is a minimum cut in a network with a node for each variable and one for its negation. It
labels some variables so that taking these labels makes no solution worse. To improve a solution, the
other variables are fixed at their values one by one, in random order, and each fixing may label more.
"""

from typing import NamedTuple

import numpy as np

from napari_greeda.solver.jit import helper, implements
from napari_greeda.solver.subproblems.qpbo import MOST_PASSES, Qpbo, flip, minimise, next_random

UNREACHED, ROOT = -1, -2


class Network(NamedTuple):
    """Node 2k is x[k] and node 2k + 1 is its negation. A node on the source's side of the cut is 0."""

    capacity: np.ndarray  # (2n, 2n) what is left of it
    excess: np.ndarray  # (2n,) the capacity left from the source, or if negative, to the sink
    parent: np.ndarray  # (2n,) in the search from the source
    queue: np.ndarray  # (2n,)
    order: np.ndarray  # (n,) in which the variables are fixed


def network_space(variables: int) -> Network:
    nodes = 2 * variables
    parent, queue, order = np.empty((3, nodes), np.int64)
    return Network(np.empty((nodes, nodes)), np.empty(nodes), parent, queue, order)


@implements(minimise, Network)
def qpbo_i(network: Network, problem: Qpbo, n: int, tolerance: float) -> float:
    """Improve on all zeros, in one random order after another, until that gains nothing."""
    order, state, energy = network.order, np.uint64(n), 0.0
    for k in range(n):
        problem.x[k], order[k] = 0, k
    for _ in range(MOST_PASSES):
        for k in range(n):
            state = next_random(state)
            j = np.int64(state >> np.uint64(33)) % (k + 1)
            order[k], order[j] = order[j], order[k]
        roof_duality(network, problem, n, tolerance)
        for at in range(n):
            k = order[at]
            if label(network, k) < 0:
                zero = 2 * k + problem.x[k]
                network.excess[zero], network.excess[zero ^ 1] = np.inf, -np.inf
                _maximise_flow(network, 2 * n, tolerance)
        change = 0.0
        for k in range(n):
            if label(network, k) == 1 - problem.x[k]:
                change += flip(problem, k)
        energy += change
        if change >= -tolerance:
            break
    return energy


@helper
def label(network: Network, k: int) -> int:
    """0 or 1, or -1 if the cut leaves the variable open."""
    if network.parent[2 * k] != UNREACHED:
        return 0
    return 1 if network.parent[2 * k + 1] != UNREACHED else -1


@helper
def roof_duality(network: Network, problem: Qpbo, n: int, tolerance: float) -> None:
    """Build the network, in which an arc from a to b costs its capacity if a is 0 and b is 1, and cut it."""
    capacity, excess = network.capacity, network.excess
    for a in range(2 * n):
        for b in range(2 * n):
            capacity[a, b] = 0.0
    for k in range(n):
        unary = problem.slope[k]
        for e in range(problem.row[k], problem.row[k + 1]):
            j, weight = problem.other[e], problem.weight[e]
            unary -= weight * problem.x[j]  # the slope is that at x
            if weight > 0:  # w x y = w (1 - not x) y; the mirror arc comes from the row of j
                capacity[2 * k + 1, 2 * j] += weight
            else:  # w x y = w x - w (1 - y) x, half of it from each row
                unary += weight / 2
                capacity[2 * j, 2 * k] -= weight / 2
                capacity[2 * k + 1, 2 * j + 1] -= weight / 2
        excess[2 * k], excess[2 * k + 1] = unary, -unary
    _maximise_flow(network, 2 * n, tolerance)


@helper
def _maximise_flow(network: Network, nodes: int, tolerance: float) -> None:
    """Augment along shortest paths (Edmonds and Karp). `parent` is left marking the source's side."""
    capacity, excess, parent, queue, _ = network
    while True:
        head = tail = 0
        for a in range(nodes):
            parent[a] = UNREACHED
            if excess[a] > tolerance:
                parent[a], queue[tail] = ROOT, a
                tail += 1
        while head < tail and excess[queue[head]] >= -tolerance:
            for b in range(nodes):
                if parent[b] == UNREACHED and capacity[queue[head], b] > tolerance:
                    parent[b], queue[tail] = queue[head], b
                    tail += 1
            head += 1
        if head == tail:
            return
        a = end = queue[head]
        flow = -excess[end]
        while parent[a] != ROOT:
            flow, a = min(flow, capacity[parent[a], a]), parent[a]
        flow = min(flow, excess[a])
        excess[a] -= flow
        excess[end] += flow
        while parent[end] != ROOT:
            capacity[parent[end], end] -= flow
            capacity[end, parent[end]] += flow
            end = parent[end]
