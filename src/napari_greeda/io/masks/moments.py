"""Measuring the nuclei of a label image: centroid, volume and principal radii.

A label image is nearly all long runs of one value along x, and a run's moments have a closed form. So only
finding the runs touches every voxel. That works on any dtype, and nothing is sized by the largest id.
"""

from typing import NamedTuple

import numpy as np

_PAIRS = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))
_VOXEL_VARIANCE = 1 / 12  # a voxel is a box, not a point


class Runs(NamedTuple):
    """The stretches of equal, non-zero voxels within the rows of an image."""

    starts: np.ndarray  # flat index of the first voxel
    lengths: np.ndarray
    values: np.ndarray


class Moments(NamedTuple):
    """Sums over each label's voxels, in voxel units."""

    labels: np.ndarray  # (n,) ascending
    sums: np.ndarray  # (n, 10): of 1; of z, y, x; and of the products in _PAIRS

    @property
    def counts(self) -> np.ndarray:
        return self.sums[:, 0]

    def centroids(self) -> np.ndarray:
        return self.sums[:, 1:4] / self.counts[:, None]

    def radii(self, voxel_size: np.ndarray, dimensions: int) -> np.ndarray:
        """(n, dimensions): the semi-axes, longest first, of the solid ellipsoid with the same moments."""
        centroids = self.centroids()
        covariance = np.empty((len(self.labels), 3, 3))
        for column, (a, b) in enumerate(_PAIRS, 4):
            product = self.sums[:, column] / self.counts - centroids[:, a] * centroids[:, b]
            covariance[:, a, b] = covariance[:, b, a] = product + (a == b) * _VOXEL_VARIANCE
        covariance *= np.outer(voxel_size, voxel_size)
        variances = np.linalg.eigvalsh(covariance[:, -dimensions:, -dimensions:])[:, ::-1]
        return np.sqrt((dimensions + 2) * variances.clip(0))

    def solidity(self, dimensions: int) -> np.ndarray:
        """The share of that ellipsoid which a label fills: near 1 for a nucleus, near 0 if scattered."""
        unit_ball = np.pi if dimensions == 2 else 4 / 3 * np.pi
        return self.counts / (unit_ball * self.radii(np.ones(3), dimensions).prod(1))


def find_runs(rows: np.ndarray, offset: int) -> Runs:
    """The runs of a (rows, x) block, whose first voxel has the flat index `offset` in its image."""
    flat = rows.ravel()
    begins = np.empty(flat.size, bool)
    np.not_equal(flat[1:], flat[:-1], out=begins[1:])
    begins[:: rows.shape[1]] = True
    starts = np.flatnonzero(begins)
    values = flat[starts]
    labelled = np.flatnonzero(values != 0)
    first = starts[labelled]
    return Runs(first + offset, np.append(starts, flat.size)[labelled + 1] - first, values[labelled])


def add_runs(moments: Moments | None, runs: Runs, shape: tuple[int, int, int]) -> Moments:
    """Add runs of an image of this `shape` to the moments so far."""
    length, line = runs.lengths.astype(float), runs.starts // shape[2]
    z = line // shape[1]
    y, x = line - z * shape[1], runs.starts - line * shape[2]
    middle = z.astype(float), y.astype(float), x + (length - 1) / 2
    firsts = [length * axis for axis in middle]
    terms = [length, *firsts, *(firsts[a] * middle[b] for a, b in _PAIRS)]
    terms[6] += length * (length**2 - 1) / 12  # the spread of x within a run
    added = _summed(runs.values, terms)
    if moments is None:
        return added
    return _summed(np.append(moments.labels, added.labels), list(np.vstack([moments.sums, added.sums]).T))


def _summed(values: np.ndarray, terms: list[np.ndarray]) -> Moments:
    if values.max(initial=0) < len(values):  # then the ids themselves can be the rows, and need no sorting
        rows = values.astype(np.intp)
        labels = np.arange(rows.max() + 1, dtype=values.dtype)
    else:
        labels, rows = np.unique(values, return_inverse=True)
    sums = np.column_stack([np.bincount(rows, term, len(labels)) for term in terms])
    return Moments(labels[sums[:, 0] > 0], sums[sums[:, 0] > 0])
