"""What the solver returns, and how a caller's solution comes in."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from napari_greeda.solver import checks
from napari_greeda.solver.cliques import clique_numbers, table_of
from napari_greeda.solver.costs.energy import energy_of
from napari_greeda.solver.costs.interface import Costs, checked_costs


@dataclass(frozen=True, eq=False)
class Solution:
    """A cycle-consistent matching.

    `cliques[p][i]` is the clique of vertex i of object p, numbered from 0 in order of appearance.
    Vertices of one clique are matched, so an unmatched vertex has a clique to itself.
    `history` holds (seconds, energy) for each improvement.
    """

    cliques: tuple[np.ndarray, ...] = field(repr=False)
    energy: float
    history: tuple[tuple[float, float], ...] = field(default=(), repr=False)

    def labeling(self, p: int, q: int) -> np.ndarray:
        """For each vertex of object `p`, its partner in object `q`, or -1."""
        ours, theirs = self.cliques[p], self.cliques[q]
        vertex_in = np.full(max(ours.max(initial=0), theirs.max(initial=0)) + 1, -1)
        vertex_in[theirs] = np.arange(len(theirs))
        return vertex_in[ours]


def evaluate(costs: Costs, cliques: Solution | Sequence[ArrayLike]) -> float:
    """The energy of a solution; infinite if it holds a forbidden match."""
    return energy_of(costs, checked_table("cliques", checked_costs(costs), cliques))


def checked_table(name: str, costs: Costs, cliques: Solution | Sequence[ArrayLike]) -> np.ndarray:
    """The table for a caller's clique numbers, in which -1 means unmatched."""
    given = cliques.cliques if isinstance(cliques, Solution) else cliques
    if len(given) != len(costs.sizes):
        raise ValueError(f"{name} covers {len(given)} objects, but the costs have {len(costs.sizes)}")
    numbers = [checks.integers(f"{name}[{p}]", given[p], (n,), -1, 2**31) for p, n in enumerate(costs.sizes)]
    for p, own in enumerate(numbers):
        if len(np.unique(own[own >= 0])) < np.count_nonzero(own >= 0):
            raise ValueError(f"{name}[{p}] puts two vertices of one object in the same clique")
    clique_of = np.concatenate(numbers)
    return table_of(np.where(clique_of < 0, -1 - np.arange(len(clique_of)), clique_of), costs._offsets)


def cliques_of(costs: Costs, tables: Iterable[np.ndarray]) -> tuple[np.ndarray, ...]:
    """Clique numbers for partial solutions of different objects, with all other vertices unmatched."""
    leader = np.arange(costs._n_vertices)
    for table in tables:
        clique_of = clique_numbers(table, len(leader))
        lowest = np.where(table < 0, len(leader), table).min(axis=1)
        leader[clique_of >= 0] = lowest[clique_of[clique_of >= 0]]
    numbers = np.cumsum(leader == np.arange(len(leader))) - 1
    return tuple(np.split(numbers[leader], costs._offsets[1:-1]))
