"""The smooth map from the common frame back into one worm's image.

Each cross-section of the frame is mapped affinely, and that map changes smoothly along the body:

    position(z, y, x) = centre(x) + z * a(x) + y * b(x)

This covers bends, folds, twists, tapering and mirroring, and for a compact specimen it is simply affine.
The three curves are penalised B-splines (P-splines), fitted to the nuclei's `aligned` and `positions` by
iteratively reweighted least squares, with the penalty chosen by generalised cross-validation.
"""

import numpy as np
from scipy.interpolate import BSpline
from scipy.linalg import eigh

from napari_greeda.core.worm_match import UNMATCHED, WormMatch

_MOST_PIECES = 56
_NUCLEI_A_PIECE = 2
_PENALTIES = np.logspace(-3, 4, 15)
_ROUNDS = 5


class BodyMap:
    """Call it with z, y, x in the frame, of any shape (..., 3), for z, y, x as in `Worm.positions`."""

    def __init__(self, match: WormMatch) -> None:
        aligned, positions = match.aligned, match.worm.positions
        # Unmatched nuclei may be debris far from the body, where the frame means nothing.
        matched = match.cells != UNMATCHED
        if matched.sum() >= min(12, len(matched) / 2):
            aligned, positions = aligned[matched], positions[matched]
        self._middle = aligned.mean(0)
        self._width = float(np.sqrt(aligned[:, :2].var(0).sum())) or 1.0
        self._start, self._length = aligned[:, 2].min(), float(np.ptp(aligned[:, 2])) or 1.0
        pieces = np.clip(2 * self._length / self._width, 1, _MOST_PIECES)
        self._pieces = int(min(pieces, max(len(aligned) // _NUCLEI_A_PIECE, 1)))
        self._knots = np.arange(-3, self._pieces + 4) / self._pieces

        across = np.column_stack([np.ones(len(aligned)), (aligned - self._middle)[:, :2] / self._width])
        design = (across[:, :, None] * self._basis(aligned[:, 2])[:, None]).reshape(len(aligned), -1)
        fitted = _smooth_fit(design, positions, self._roughness(), tolerance=0.2 * self._width)
        self._coefficients = fitted.reshape(3, -1, 3)

    def __call__(self, points: np.ndarray) -> np.ndarray:
        flat = np.reshape(points, (-1, 3))
        centre, a, b = self.sections(flat[:, 2])
        return (centre + flat[:, :1] * a + flat[:, 1:2] * b).reshape(np.shape(points))

    def sections(self, x: np.ndarray) -> np.ndarray:
        """(3, len(x), 3): where z = y = 0 lies at each x, and where a unit of z and a unit of y lead."""
        centre, a, b = self._basis(x) @ self._coefficients
        a, b = a / self._width, b / self._width
        return np.stack([centre - self._middle[0] * a - self._middle[1] * b, a, b])

    def _basis(self, x: np.ndarray) -> np.ndarray:
        """Cubic B-splines, which go on straight beyond the first and the last nucleus."""
        share = (x - self._start) / self._length
        inside = share.clip(0, 1)
        splines = BSpline(self._knots, np.eye(self._pieces + 3), 3)
        return splines(inside) + (share - inside)[:, None] * splines(inside, 1)

    def _roughness(self) -> np.ndarray:
        """Bending the centre line is penalised, and so is any change of the cross-section."""
        unit = np.eye(self._pieces + 3)
        slope, bend = (np.diff(unit, order, axis=0) for order in (1, 2))
        return np.kron(np.eye(3), bend.T @ bend) + np.kron(np.diag([0, 0.1, 0.1]), slope.T @ slope)


def _smooth_fit(
    design: np.ndarray, targets: np.ndarray, roughness: np.ndarray, *, tolerance: float
) -> np.ndarray:
    """Penalised least squares, with Cauchy weights so that a few misplaced nuclei do not pull."""
    count, size = design.shape
    weights = np.ones(count)
    for _ in range(_ROUNDS):
        weighted = design * weights[:, None]
        normal = design.T @ weighted
        # One decomposition solves for every penalty. The ridge settles what flat specimens leave open.
        shares, vectors = eigh(normal, normal + roughness + 1e-8 * np.eye(size))
        shares = shares.clip(0, 1)
        gains = 1 / (shares + _PENALTIES[:, None] * (1 - shares))
        fits = vectors @ (gains[:, :, None] * (vectors.T @ (weighted.T @ targets)))
        misses = np.linalg.norm(design @ fits - targets, axis=2)
        freedom = (count - 1.2 * gains @ shares).clip(1e-3)
        best = np.argmin(misses**2 @ weights / freedom**2)
        weights = 1 / (1 + (misses[best] / max(3 * np.quantile(misses[best], 0.9), tolerance)) ** 2)
    return fits[best]
