"""GREEDA, a solver for incomplete, sparse multi-graph matching. It knows nothing of worms or files."""

from napari_greeda.solver.costs.geometric import GeometricCosts
from napari_greeda.solver.costs.incomplete_to_complete import complete_cliques, complete_costs
from napari_greeda.solver.costs.interface import Costs
from napari_greeda.solver.costs.listed import ListedCosts
from napari_greeda.solver.costs.pair_costs import PairCosts
from napari_greeda.solver.run import Progress, solve, solve_steps, synchronize
from napari_greeda.solver.solution import Solution, evaluate
from napari_greeda.solver.stages.synchronization import PairwiseMatching, match_pairs
from napari_greeda.solver.subproblems.graph_matching import match_graphs

__all__ = [
    "Costs",
    "GeometricCosts",
    "ListedCosts",
    "PairCosts",
    "PairwiseMatching",
    "Progress",
    "Solution",
    "complete_cliques",
    "complete_costs",
    "evaluate",
    "match_graphs",
    "match_pairs",
    "solve",
    "solve_steps",
    "synchronize",
]
