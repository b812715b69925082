"""Solutions as the searches hold them.

Vertices are numbered through all objects. A (partial) solution is an int32 *table* with a row for
each clique and a column for each object it covers, holding that clique's vertex or -1. Every vertex
of those objects is in it once. Whatever such a table says is cycle-consistent.
"""

import numpy as np

from napari_greeda.solver.jit import kernel


def singletons(offsets: np.ndarray, p: int) -> np.ndarray:
    """The partial solution that covers object `p` alone."""
    return np.arange(offsets[p], offsets[p + 1], dtype=np.int32)[:, None].copy()


def merge(left: np.ndarray, right: np.ndarray, labeling: np.ndarray) -> np.ndarray:
    """The paper's merge: each left clique joins the right clique it is matched to, or stays as it is."""
    alone = labeling < 0
    rows = np.where(alone, len(right) + np.cumsum(alone) - 1, labeling)
    table = np.full((len(right) + alone.sum(), right.shape[1] + left.shape[1]), -1, np.int32)
    table[: len(right), : right.shape[1]] = right
    table[rows, right.shape[1] :] = left
    return table


def with_empty_cliques(table: np.ndarray, count: int) -> np.ndarray:
    return np.concatenate([table, np.full((count, table.shape[1]), -1, np.int32)])


def without_empty_cliques(table: np.ndarray) -> np.ndarray:
    return table[table.max(axis=1, initial=-1) >= 0]


def table_of(clique_of: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """The table of a whole solution that is given as a clique number for each vertex."""
    numbers, rows = np.unique(clique_of, return_inverse=True)
    table = np.full((len(numbers), len(offsets) - 1), -1, np.int32)
    table[rows, np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))] = np.arange(len(rows))
    return table


def differing(table: np.ndarray, other: np.ndarray, n_vertices: int) -> np.ndarray:
    """Which cliques of a table are not in another, which has the same objects in any order."""
    counterparts = other[clique_numbers(other, n_vertices)[table.max(axis=1)]]
    return np.any(np.sort(counterparts, axis=1) != np.sort(table, axis=1), axis=1)


def clique_numbers(table: np.ndarray, n_vertices: int) -> np.ndarray:
    """Each vertex's row in the table, or -1."""
    clique_of = np.full(n_vertices, -1, np.int32)
    _note_rows(table, clique_of)
    return clique_of


@kernel
def _note_rows(table: np.ndarray, clique_of: np.ndarray) -> None:
    for clique in range(len(table)):
        for column in range(table.shape[1]):
            if table[clique, column] >= 0:
                clique_of[table[clique, column]] = clique
