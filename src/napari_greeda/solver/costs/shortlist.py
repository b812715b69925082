"""Narrow a large GM problem to the assignments that could improve a given matching.

Summing the quadratic costs is most of GM local search, and nearly all of them are between assignments
that stand no chance. The *field* shows which: an assignment's linear cost plus its quadratic costs with
the matching. It needs the edges of one assignment a vertex, not of all.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Shortlist(NamedTuple):
    start: np.ndarray  # each left vertex's partner, or -1
    rivals: float  # assignments to keep besides those of `start`, for each left vertex on average

    def kept(
        self, left: np.ndarray, right: np.ndarray, field_of: Callable[[np.ndarray], np.ndarray]
    ) -> np.ndarray:
        """Positions among the assignments. `field_of` gives their field with those at some positions."""
        chosen = np.flatnonzero(self.start[left] == right)
        count = len(chosen) + int(self.rivals * len(self.start))
        if count >= len(left):
            return np.arange(len(left))
        field = field_of(chosen)
        # An assignment displaces those of both of its vertices, and in a cycle it answers for half of each.
        by_left, by_right = np.zeros(len(self.start)), np.zeros(right.max() + 1)
        by_left[left[chosen]] = by_right[right[chosen]] = field[chosen] / 2
        loss = field - by_left[left] - by_right[right]
        loss[chosen] = -np.inf
        return np.flatnonzero(loss <= np.partition(loss, count - 1)[count - 1])
