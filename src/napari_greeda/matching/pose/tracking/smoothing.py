"""Take a track's jitter out of the places that it gives.

Each slice leans toward the nuclei that it took, rightly or not, and so bends a crowded head to fit its own
mistakes. One smooth midline through the same nuclei cannot do that.
"""

import numpy as np

from napari_greeda.matching.pose.straighten import straighten_along
from napari_greeda.matching.pose.warp import affine_image, fit_warp, stations

TWIST = 20.0  # the standard deviation of the window in which the roll is averaged
PIECES = 10
AGREEING = 0.6  # nuclear spacings: hardly any nucleus may move further


def smoothed(imaged: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The body straightened without stretch, and that warped onto the places. Both have the places' hand.

    If no smooth midline agrees with the track, as in a sharp fold, both are the places themselves.
    """
    straight = straighten_along(imaged, places[:, 0])
    wanted = (places[:, 1:] - places[:, 1:].mean(0)) @ [1, 1j]
    grid = np.linspace(places[:, 0].min(), places[:, 0].max(), 30)
    window = np.exp(-0.5 * ((grid[:, None] - places[:, 0]) / TWIST) ** 2)
    sections = [straight[:, 1:] @ [1, side] for side in (1j, -1j)]
    # No matrix product: for complex numbers, BLAS would start threads that take longer than the sum.
    options = [((window * (wanted * section.conj())).sum(1), section) for section in sections]
    rolls, section = max(options, key=lambda option: abs(option[0]).sum())
    section = section * np.exp(1j * np.interp(places[:, 0], grid, np.unwrap(np.angle(rolls))))
    posed = affine_image(np.column_stack([straight[:, 0], section.real, section.imag]), places)
    warped = fit_warp(posed, stations(posed), places, np.ones(len(places)), PIECES, 1.0)
    moves = np.linalg.norm((warped - places) * [0.4, 1, 1], axis=1)
    return (posed, warped) if np.quantile(moves, 0.97) < AGREEING else (places, places)
