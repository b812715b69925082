"""Quadratic pseudo-boolean optimisation: the binary choice inside fusion moves and 2-clique swaps.

Small problems are enumerated. Large ones get a variable-depth search in the manner of Kernighan and
Lin which, like the paper's QPBO-I (in `qpbo_i`), never does worse than changing nothing.
"""

from typing import Any, NamedTuple

import numpy as np

from napari_greeda.solver.jit import helper, implements

ENUMERATED = 8  # variables
MOST_PASSES = 20  # only rounding errors could make the search go on for longer


class Qpbo(NamedTuple):
    """Minimise the sum of `slope[k] x[k]`, plus `weight x[k] x[other]` once for each pair, over 0 and 1."""

    slope: np.ndarray  # (n,) on entry the unary costs; later the derivative of the energy by x[k]
    row: np.ndarray  # (n + 1,) variable k has the terms row[k]:row[k + 1]; each is in two rows
    other: np.ndarray
    weight: np.ndarray
    x: np.ndarray  # (n,) the answer
    trail: np.ndarray  # (n,) working memory, like the next two
    frontier: np.ndarray
    listed: np.ndarray


def qpbo_space(variables: int, terms: int) -> Qpbo:
    row, x, trail, frontier, listed = np.zeros((5, variables + 1), np.int64)
    other, weight = np.empty(terms, np.int32), np.empty(terms)
    return Qpbo(np.empty(variables), row, other, weight, x, trail, frontier, listed)


def minimise(memory: Any, problem: Qpbo, n: int, tolerance: float) -> float:
    """In a kernel: as `solve_qpbo`. The type of the working `memory` chooses the method."""
    raise NotImplementedError


@implements(minimise, Qpbo)
def _minimise(_: Qpbo, problem: Qpbo, n: int, tolerance: float) -> float:
    return solve_qpbo(problem, n, n + 1, tolerance)


@helper
def next_random(state: np.uint64) -> np.uint64:
    """Knuth's linear congruential generator, whose upper half is random enough for noise and shuffles."""
    return state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)


@helper
def solve_qpbo(problem: Qpbo, n: int, depth: int, tolerance: float) -> float:
    """Set the first `n` entries of `problem.x`, and return their energy: 0, or below `-tolerance`."""
    for k in range(n):
        problem.x[k] = problem.listed[k] = 0
    if n <= ENUMERATED:
        return _enumerate(problem, n, tolerance)
    energy = 0.0
    for k in range(n):
        energy += flip(problem, k)
    if energy >= -tolerance:  # start from the better of all zeros and all ones
        for k in range(n):
            flip(problem, k)
        energy = 0.0
    failures = 0
    for attempt in range(MOST_PASSES * n):
        change = _flip_chain(problem, attempt % n, depth, tolerance)
        energy += change
        failures = 0 if change < 0 else failures + 1
        if failures == n:
            break
    return energy


@helper
def flip(problem: Qpbo, k: int) -> float:
    step = 1 - 2 * problem.x[k]
    problem.x[k] += step
    for e in range(problem.row[k], problem.row[k + 1]):
        problem.slope[problem.other[e]] += step * problem.weight[e]
    return step * problem.slope[k]


@helper
def _enumerate(problem: Qpbo, n: int, tolerance: float) -> float:
    """Visit every choice in Gray-code order, one flip apart."""
    energy, least, best = 0.0, 0.0, 0
    for count in range(1, 1 << n):
        k = 0
        while not count >> k & 1:
            k += 1
        energy += flip(problem, k)
        if energy < least - tolerance:
            least, best = energy, count ^ count >> 1
    for k in range(n):
        problem.x[k] = best >> k & 1
    return least


@helper
def _flip_chain(problem: Qpbo, seed: int, depth: int, tolerance: float) -> float:
    """Flip `seed`, then again and again the cheapest neighbour, and keep the best part of that chain."""
    trail, frontier, listed = problem.trail, problem.frontier, problem.listed
    change, least = 0.0, 0.0
    length = kept = n_frontier = 0
    k = seed
    listed[k] = 1
    while True:
        change += flip(problem, k)
        trail[length] = k
        length += 1
        if change < least - tolerance:
            least, kept = change, length
        if length - kept >= depth:
            break
        for e in range(problem.row[k], problem.row[k + 1]):
            j = problem.other[e]
            if not listed[j] and (1 - 2 * problem.x[j]) * (2 * problem.x[k] - 1) * problem.weight[e] < 0:
                listed[j], frontier[n_frontier] = 1, j
                n_frontier += 1
        if n_frontier == 0:
            break
        cheapest, at = np.inf, 0
        for f in range(n_frontier):
            cost = (1 - 2 * problem.x[frontier[f]]) * problem.slope[frontier[f]]
            if cost < cheapest:
                cheapest, at = cost, f
        n_frontier -= 1
        k, frontier[at] = frontier[at], frontier[n_frontier]
    for f in range(n_frontier):
        listed[frontier[f]] = 0
    for t in range(length):
        listed[trail[t]] = 0
        if t >= kept:
            flip(problem, trail[t])
    return least
