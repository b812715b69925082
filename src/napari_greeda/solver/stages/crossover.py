"""Cross two solutions: keep the better one, and take from the other each region in which it is better."""

import numpy as np

from napari_greeda.solver.cliques import clique_numbers, differing, without_empty_cliques
from napari_greeda.solver.costs.interface import Costs
from napari_greeda.solver.stages.moves import take_what_pays
from napari_greeda.solver.stages.search import Partial


def cross(costs: Costs, first: Partial, second: Partial) -> Partial:
    """Never worse than either. Errors of independent runs lie in different places, so mostly it is better."""
    best, other = sorted((first, second), key=lambda solution: solution.energy)
    return adopt(costs, best, other.table)


def adopt(costs: Costs, solution: Partial, cliques: np.ndarray) -> Partial:
    """Take over, from a table of some or all of the vertices, each region that lowers the energy."""
    cliques = cliques[differing(cliques, solution.table, costs._n_vertices)]
    rows, vertices = np.nonzero(cliques >= 0)[0], cliques[cliques >= 0]
    columns = clique_numbers(solution.table.T.copy(), costs._n_vertices)[vertices]
    adopted = take_what_pays(costs, solution, vertices, columns, len(solution.table) + rows)
    return adopted._replace(table=without_empty_cliques(adopted.table))
