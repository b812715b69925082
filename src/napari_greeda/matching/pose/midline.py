"""Carry places between a worm as it was imaged and the common frame."""

import numpy as np

from napari_greeda.matching.nearest import nearest

STEP = 3.0  # between the points of a midline, in nuclear spacings
FEWEST = 12  # nuclei in a window


def midline_of(imaged: np.ndarray, aligned: np.ndarray, axis: np.ndarray) -> np.ndarray:
    """Where the line at `axis` across the frame runs through the image: a local linear regression."""
    along = aligned[:, 0]
    stations = np.linspace(along.min(), along.max(), int(np.clip(np.ptp(along) / STEP, 2, 200)))
    gaps = np.abs(along - stations[:, None])
    widths = np.maximum(np.sort(gaps, axis=1)[:, min(FEWEST, len(along)) - 1] / 2, STEP / 1.5)
    places = np.column_stack([stations, np.tile(axis, (len(stations), 1))])
    return _regress(
        aligned[None] - places[:, None], imaged[None], np.exp(-0.5 * (gaps / widths[:, None]) ** 2)
    )


def carried(points: np.ndarray, known: np.ndarray, images: np.ndarray) -> np.ndarray:
    """Where `points` go under the map that takes the `known` points near each to their `images`."""
    gaps, near = nearest(known, points, FEWEST)
    scale = max(float(np.median(gaps)), 1e-9)
    return _regress((known[near] - points[:, None]) / scale, images[near], 1 / (1 + gaps / scale))


def _regress(offsets: np.ndarray, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """For each of k sets of weighted samples, the affine fit's value at no offset."""
    design = np.concatenate([np.ones((*offsets.shape[:2], 1)), offsets], axis=2)
    weighted = (design * weights[..., None]).transpose(0, 2, 1)
    ridge = np.diag([1e-12, *[1e-2] * offsets.shape[2]])
    return np.linalg.solve(weighted @ design + ridge, weighted @ values)[:, 0]
