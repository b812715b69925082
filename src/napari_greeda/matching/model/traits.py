"""How a nucleus looks: its size, its elongation and the user's features, made comparable between worms."""

from collections.abc import Sequence

import numpy as np

from napari_greeda.core.errors import InputError
from napari_greeda.core.worm import Worm

SHAPE_TRAITS = ("size", "elongation")
FEWEST_TO_UNMIX = 20  # nuclei
MOST_LEAK = 0.6  # features that go together more closely are alike by nature


def traits_of(worm: Worm, features: Sequence[str]) -> np.ndarray:
    """Each trait relative to the worm's own median, since size and brightness differ between animals."""
    with np.errstate(divide="ignore", invalid="ignore"):
        columns = [np.log(worm.volumes), np.log(worm.radii[:, 0] / worm.radii[:, 1])]
    traits = [_centred(column) for column in columns]
    for feature in features:
        if feature not in worm.measurements:
            has = ", ".join(worm.measurements) or "none"
            raise InputError(f"{worm.name} has no measurement called {feature!r}. It has: {has}.")
    if features:
        channels = _unmixed(np.column_stack([worm.measurements[feature] for feature in features]))
        traits += map(_ranked, channels.T)
    return np.column_stack(traits)


def _unmixed(channels: np.ndarray) -> np.ndarray:
    """Undo bleed-through. Of the nuclei bright in a channel, those dimmest in another show its leak."""
    whole = np.isfinite(channels).all(1)
    if channels.shape[1] < 2 or whole.sum() < FEWEST_TO_UNMIX:
        return channels
    dark, bright = np.quantile(channels[whole], [0.03, 0.95], axis=0)
    if (bright <= dark).any():
        return channels
    levels = (channels - dark) / (bright - dark)
    leaks = np.eye(len(dark))
    for channel in range(len(dark)):
        lit = levels[whole & (levels[:, channel] > 0.4)]
        leaks[channel] = np.quantile(lit / lit[:, [channel]], 0.1, axis=0).clip(0, MOST_LEAK)
    np.fill_diagonal(leaks, 1)
    # Summed in one order, so that equal nuclei stay tied whatever their rows.
    unmixed = (np.nan_to_num(levels)[:, :, None] * np.linalg.pinv(leaks)).sum(1)
    return np.where(np.isfinite(channels), unmixed, np.nan)


def _centred(values: np.ndarray) -> np.ndarray:
    known = np.isfinite(values)
    if not known.any() or np.ptp(values[known]) < 1e-9:  # a constant says nothing
        return np.full(len(values), np.nan)
    return np.where(known, values - np.median(values[known]), np.nan)


def _ranked(values: np.ndarray) -> np.ndarray:
    """Ranks, which ignore exposure and gain, spread about as widely as log volumes are."""
    known = np.sort(values[np.isfinite(values)])
    ranks = np.searchsorted(known, values, "left") + np.searchsorted(known, values, "right")
    return _centred(np.where(np.isfinite(values), ranks / max(len(known), 1), np.nan))
