"""Cross two solutions: keep the better one, and take from the other each region in which it is better."""

import numpy as np

from napari_greeda.solver.cliques import differing, without_empty_cliques
from napari_greeda.solver.costs.interface import Costs
from napari_greeda.solver.stages.moves import take_what_pays
from napari_greeda.solver.stages.search import Partial


def cross(costs: Costs, first: Partial, second: Partial) -> Partial:
    """Never worse than either. Errors of independent runs lie in different places, so mostly it is better."""
    best, other = sorted((first, second), key=lambda solution: solution.energy)
    # Order the columns alike. Vertices are numbered through, so any one tells a column's object.
    table = np.empty_like(other.table)
    table[:, np.argsort(best.table.max(axis=0, initial=-1))] = other.table[
        :, np.argsort(other.table.max(axis=0, initial=-1))
    ]
    table = table[differing(table, best.table, costs._n_vertices)]
    rows, columns = np.nonzero(table >= 0)
    crossed = take_what_pays(costs, best, table[rows, columns], columns, len(best.table) + rows)
    return crossed._replace(table=without_empty_cliques(crossed.table))
