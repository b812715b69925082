"""Nearest neighbours, by a sweep along the longest axis.

For a specimen's nuclei that is quicker than a k-d tree, and SciPy is slow to import.
"""

import numpy as np

from napari_greeda.solver.jit import kernel, square


def nearest(points: np.ndarray, queries: np.ndarray, count: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """For each query, the distances to the `count` nearest points, or to all if fewer, and their rows."""
    if not len(points):
        return np.empty((len(queries), 0)), np.empty((len(queries), 0), np.int64)
    axis = points[:: len(points) // 32 + 1].var(0).argmax()
    along = points[:, axis]
    order, shape = np.argsort(along, kind="stable"), (len(queries), min(count, len(points)))
    squares, rows = np.full(shape, np.inf), np.zeros(shape, np.int64)
    starts = np.searchsorted(along[order], queries[:, axis])
    _sweep(_leading(points.take(order, 0), axis), _leading(queries, axis), starts, squares, rows)
    return np.sqrt(squares), order.take(rows)


def _leading(points: np.ndarray, axis: np.intp) -> np.ndarray:
    """With that axis first, and at least three."""
    moved = np.zeros((len(points), max(points.shape[1], 3)))
    moved[:, : points.shape[1]] = points
    moved[:, 0], moved[:, axis] = points[:, axis], points[:, 0]
    return moved


def room_around(points: np.ndarray) -> np.ndarray:
    """The distance from each point to the nearest other; infinite if it is alone."""
    return nearest(points, points, 2)[0][:, 1] if len(points) > 1 else np.full(len(points), np.inf)


@kernel
def _sweep(
    points: np.ndarray, queries: np.ndarray, starts: np.ndarray, squares: np.ndarray, rows: np.ndarray
) -> None:
    """Go outward from each start, to either side in turn, until the first axis puts the rest too far."""
    last = squares.shape[1] - 1
    for q in range(len(queries)):
        u, v, w = queries[q, 0], queries[q, 1], queries[q, 2]
        row, step, worst, beyond = starts[q], -1, np.inf, 0
        while beyond < 2:
            beyond += 1
            if 0 <= row < len(points) and square(points[row, 0] - u) < worst:
                beyond, place = 0, last
                gap = square(points[row, 0] - u) + square(points[row, 1] - v) + square(points[row, 2] - w)
                for axis in range(3, points.shape[1]):
                    gap += square(points[row, axis] - queries[q, axis])
                if gap < worst:
                    while place > 0 and squares[q, place - 1] > gap:
                        squares[q, place], rows[q, place] = squares[q, place - 1], rows[q, place - 1]
                        place -= 1
                    squares[q, place], rows[q, place] = gap, row
                    worst = squares[q, last]
            row, step = row + step, -step + (1 if step < 0 else -1)
