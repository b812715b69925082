"""GREEDA, a solver for incomplete, sparse multi-graph matching. It knows nothing of worms or files."""

from .costs import Costs
from .geometric import GeometricCosts
from .graph_matching import match_graphs
from .greeda import Progress, solve, solve_steps
from .listed import ListedCosts
from .pair_costs import PairCosts
from .solution import Solution, evaluate

__all__ = [
    "Costs",
    "GeometricCosts",
    "ListedCosts",
    "PairCosts",
    "Progress",
    "Solution",
    "evaluate",
    "match_graphs",
    "solve",
    "solve_steps",
]
