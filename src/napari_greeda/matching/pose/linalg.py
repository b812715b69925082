"""Small dense systems inside kernels, where calling LAPACK costs more than solving."""

import numpy as np

from napari_greeda.solver.jit import kernel


@kernel
def factorise(matrix: np.ndarray, size: int) -> None:
    """Overwrite the upper triangle of the leading `size` rows with U, where matrix = U'U."""
    for k in range(size):
        pivot = np.sqrt(max(matrix[k, k], 1e-12))
        row = matrix[k, k:size]
        for j in range(len(row)):
            row[j] /= pivot
        row[0] = pivot
        for i in range(1, len(row)):
            factor, source, target = row[i], row[i:], matrix[k + i, k + i : size]
            for j in range(len(source)):
                target[j] -= factor * source[j]


@kernel
def substitute(factor: np.ndarray, size: int, vector: np.ndarray) -> None:
    """Overwrite `vector` with the solution of U'U x = vector."""
    for k in range(size):
        vector[k] /= factor[k, k]
        for j in range(k + 1, size):
            vector[j] -= factor[k, j] * vector[k]
    for k in range(size - 1, -1, -1):
        total = vector[k]
        for j in range(k + 1, size):
            total -= factor[k, j] * vector[j]
        vector[k] = total / factor[k, k]
