"""The graph matching problem between one worm and the cells, under the learned Gaussian model."""

import numpy as np

from napari_greeda.matching.model.odds import Belief
from napari_greeda.matching.model.predict import Prediction
from napari_greeda.solver import PairCosts, match_graphs
from napari_greeda.solver.jit import kernel

NEGLIGIBLE = 0.01  # a candidate that is less probable is forbidden
WORTH = 5.0  # of a certain match, in the units of the quadratic costs, which are log odds
CAUTION = 1.5  # a match must be this much likelier than the nucleus's being debris
COUPLING = 0.5  # the probabilities have already felt some of the neighbours' pull


def assign(
    points: np.ndarray,
    belief: Belief,
    prediction: Prediction,
    near: np.ndarray,
    start: np.ndarray,
    *,
    seed: int,
    effort: str,
) -> np.ndarray:
    """Each nucleus's cell, as an index into the model, or -1.

    The linear costs reward probable matches, as the most probable whole has more errors than they do.
    A prediction holds while the cell's neighbours stay where they were seen. The quadratic costs are the
    model's precision matrix: they say what changes when two neighbours both take other nuclei.
    """
    rows, columns = np.nonzero(belief.shares > NEGLIGIBLE)
    order = np.argsort(belief.cells[rows, columns], kind="stable")
    rows, columns = rows[order], columns[order]
    cells = belief.cells[rows, columns]
    pulls = belief.weights[rows, columns, None] * (points[rows] - prediction.positions[cells])
    first = np.searchsorted(cells, np.arange(len(near) + 1))
    shares = belief.shares[rows, columns]
    linear = -WORTH * (shares - CAUTION * (1 - belief.shares.sum(1))[rows])
    sizes = np.diff(first)
    most = sizes @ sizes[near[:, 1:]].sum(1)
    edges, quadratic = np.empty((most, 2), np.int32), np.empty(most)
    size = _couple(first, rows, pulls, shares, near, prediction, linear, edges, quadratic)
    pairs = np.column_stack([rows, cells])
    costs = PairCosts(len(points), len(near), pairs, linear, edges[:size], quadratic[:size])
    return match_graphs(costs, start=start, seed=seed, effort=effort)


@kernel
def _couple(
    first: np.ndarray,
    rows: np.ndarray,
    pulls: np.ndarray,
    shares: np.ndarray,
    near: np.ndarray,
    prediction: Prediction,
    linear: np.ndarray,
    edges: np.ndarray,
    quadratic: np.ndarray,
) -> int:
    """Expand precision * (pull - expected pull) * (pull - expected pull) into `linear`, and so many edges."""
    size = 0
    for cell in range(len(near)):
        for k in range(1, near.shape[1]):
            for a in range(first[cell], first[cell + 1]):
                for b in range(first[near[cell, k]], first[near[cell, k] + 1]):
                    cost = 0.0
                    for axis in range(pulls.shape[1]):  # half here, and half from the neighbour's side
                        precision = -prediction.slopes[cell, axis, k] / prediction.variances[cell, axis]
                        cost += 0.5 * COUPLING * precision * pulls[a, axis] * pulls[b, axis]
                    linear[a] -= cost * shares[b]
                    linear[b] -= cost * shares[a]
                    if rows[a] != rows[b]:
                        edges[size, 0], edges[size, 1], quadratic[size] = a, b, cost
                        size += 1
    return size
