"""The compiled part of `ListedCosts`."""

from typing import NamedTuple

import numpy as np

from napari_greeda.solver.costs.interface import is_allowed, linear_cost, match_cost
from napari_greeda.solver.costs.listing import ListedArrays
from napari_greeda.solver.jit import helper, implements, kernel
from napari_greeda.solver.lanes import prefetch


class Sums(NamedTuple):
    """Assignments between cliques. Number n is the sum of the listed ones terms[start[n]:start[n + 1]]."""

    left: np.ndarray  # int32
    right: np.ndarray  # int32
    linear: np.ndarray
    entries: np.ndarray  # int64: how many edges its terms have
    start: np.ndarray  # int64
    terms: np.ndarray  # uint32
    summed_into: np.ndarray  # uint32, by listed assignment: n + 1, or 0. Set only where it will be read


@helper
def _find(arrays: ListedArrays, u: int, v: int) -> int:
    """The assignment that matches two vertices, or -1."""
    low, count = arrays.first[u], arrays.first[u + 1] - arrays.first[u]
    if count == 0:
        return -1
    while count > 1:
        half = count >> 1
        low += half * (arrays.partner[np.uint64(low + half)] <= v)
        count -= half
    return arrays.assignment[low] if arrays.partner[low] == v else -1


@implements(is_allowed, ListedArrays)
def _is_allowed(arrays: ListedArrays, u: int, v: int) -> bool:
    return arrays.unlisted < np.inf or _find(arrays, u, v) >= 0


@implements(linear_cost, ListedArrays)
def _linear_cost(arrays: ListedArrays, u: int, v: int) -> float:
    a = _find(arrays, u, v)
    return arrays.linear[a] if a >= 0 else arrays.unlisted


@implements(match_cost, ListedArrays)
def _match_cost(arrays: ListedArrays, clique_of: np.ndarray, u: int, v: int) -> float:
    a = _find(arrays, u, v)
    if a < 0:
        return arrays.unlisted
    total = arrays.linear[a]
    for e in range(np.uint64(arrays.row[a]), np.uint64(arrays.row[a + 1])):
        b = arrays.other[e]
        clique = clique_of[arrays.ends[b, 0]]
        weight = arrays.weight[e]
        total += weight if (clique == clique_of[arrays.ends[b, 1]]) & (clique >= 0) else 0.0
    return total


@kernel
def sum_linear(
    arrays: ListedArrays,
    left: np.ndarray,
    right_of: np.ndarray,
    right_sizes: np.ndarray,
    sums: Sums,
    zeros: np.ndarray,
) -> int:
    """Fill `sums`, and return their number. `zeros` (3, right cliques + 1) is working memory."""
    count, slot, met = zeros[0], zeros[1], zeros[2]
    n = n_terms = 0
    for i in range(len(left)):
        size = n_met = 0
        for p in range(left.shape[1]):
            u = left[i, p]
            if u >= 0:
                size += 1
                for k in range(np.uint64(arrays.first[u]), np.uint64(arrays.first[u + 1])):
                    s = right_of[arrays.partner[k]]
                    if s >= 0:
                        prefetch(arrays.linear, arrays.assignment[k])
                        prefetch(arrays.row, arrays.assignment[k])
                        met[np.uint64(n_met)] = s
                        n_met += count[np.uint32(s)] == 0
                        count[np.uint32(s)] += 1
        for m in range(n_met):
            s = met[m]
            missing = size * right_sizes[s] - count[s]
            slot[s] = 0
            if count[s] >= arrays.quorum * (count[s] + missing):
                sums.left[n], sums.right[n], sums.entries[n] = i, s, 0
                sums.linear[n] = missing * arrays.unlisted if missing else 0.0
                n += 1
                slot[s], sums.start[n] = n, n_terms  # it moves up to its true value as the terms arrive
                n_terms += count[s]
            count[s] = 0
        for p in range(left.shape[1]):
            u = left[i, p]
            if u >= 0:
                for k in range(np.uint64(arrays.first[u]), np.uint64(arrays.first[u + 1])):
                    s, a = right_of[arrays.partner[k]], arrays.assignment[k]
                    if s >= 0:
                        into = sums.summed_into[a] = np.uint32(slot[np.uint32(s)])
                        if into:
                            sums.linear[into - 1] += arrays.linear[a]
                            sums.entries[into - 1] += arrays.row[a + 1] - arrays.row[a]
                            sums.terms[sums.start[into]] = a
                            sums.start[into] += 1
    return n


@helper
def _fetch_rows(arrays: ListedArrays, assignments: np.ndarray, now: int) -> None:
    """Ask for the rows that come soon. They lie all over memory, and waiting would take most of the time."""
    last = len(assignments) - 1
    prefetch(arrays.row, assignments[min(now + 16, last)])
    soon = arrays.row[assignments[min(now + 8, last)]]
    for ahead in range(4):
        prefetch(arrays.weight, soon + 8 * ahead)
        prefetch(arrays.other, soon + 8 * ahead)


@kernel
def sum_field(arrays: ListedArrays, sums: Sums, terms: np.ndarray, field: np.ndarray) -> None:
    """Add to `field[n + 1]` the quadratic costs of sum n with these listed assignments."""
    for t in range(len(terms)):
        _fetch_rows(arrays, terms, t)
        for e in range(np.uint64(arrays.row[terms[t]]), np.uint64(arrays.row[terms[t] + 1])):
            field[sums.summed_into[arrays.other[e]]] += arrays.weight[e]


@kernel
def sum_quadratic(
    arrays: ListedArrays,
    sums: Sums,
    terms: np.ndarray,
    ends: np.ndarray,
    number: np.ndarray,
    row: np.ndarray,
    other: np.ndarray,
    weight: np.ndarray,
    total: np.ndarray,
    seen: np.ndarray,
) -> None:
    """Fill `row`, `other` and `weight`, as of a `Graph`. Row r sums the edges of terms[ends[r]:ends[r + 1]].

    `number[n + 1]` is one more than what `other` calls sum n, or 0 to leave out the edges to it.
    `total` and `seen` are zeros, as many as `number`.
    """
    end = 0
    for r in range(len(ends) - 1):
        filled = end
        for t in range(ends[r], ends[r + 1]):
            _fetch_rows(arrays, terms, t)
            for e in range(np.uint64(arrays.row[terms[t]]), np.uint64(arrays.row[terms[t] + 1])):
                b = number[sums.summed_into[arrays.other[e]]]
                other[np.uint64(filled)], weight[np.uint64(filled)] = b - 1, arrays.weight[e]
                filled += b != 0  # branches here and below would be mispredicted all the time
        if ends[r + 1] - ends[r] == 1:  # the edges of one term have nothing to be added to
            row[r + 1] = end = filled
            continue
        for e in range(np.uint64(end), np.uint64(filled)):
            b = other[e]
            total[b] += weight[e]
            other[np.uint64(end)] = b
            end += seen[b] != r + 1
            seen[b] = r + 1
        for e in range(np.uint64(row[r]), np.uint64(end)):
            b = other[e]
            weight[e], total[b] = total[b], 0.0
        row[r + 1] = end


@kernel
def restrict(
    arrays: ListedArrays,
    kept: np.ndarray,
    number: np.ndarray,
    linear: np.ndarray,
    row: np.ndarray,
    other: np.ndarray,
    weight: np.ndarray,
) -> None:
    """Fill `row`, `other` and `weight` for the kept assignments, and add to `linear` their fixed edges.

    `number` is one more than an assignment's position in `kept`, -1 for a fixed one, and otherwise 0.
    """
    end = 0
    for k in range(len(kept)):
        for e in range(np.uint64(arrays.row[kept[k]]), np.uint64(arrays.row[kept[k] + 1])):
            b = number[arrays.other[e]]
            if b < 0:
                linear[k] += arrays.weight[e]
            other[end], weight[end] = b - 1, arrays.weight[e]
            end += b > 0
        row[k + 1] = end
