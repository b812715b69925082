"""GREEDA, a solver for incomplete, sparse multi-graph matching. It knows nothing of worms or files."""

from .costs import Costs
from .geometric import GeometricCosts
from .graph_matching import match_graphs
from .incomplete_to_complete import complete_cliques, complete_costs
from .listed import ListedCosts
from .pair_costs import PairCosts
from .run import Progress, solve, solve_steps, synchronize
from .solution import Solution, evaluate
from .synchronization import PairwiseMatching, match_pairs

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
