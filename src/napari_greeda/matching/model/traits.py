"""How a nucleus looks: its size, its elongation and the user's features, made comparable between worms."""

from collections.abc import Sequence

import numpy as np

from napari_greeda.core.errors import InputError
from napari_greeda.core.worm import Worm

SHAPE_TRAITS = ("size", "elongation")


def traits_of(worm: Worm, features: Sequence[str]) -> np.ndarray:
    """Each trait relative to the worm's own median, since size and brightness differ between animals."""
    with np.errstate(divide="ignore", invalid="ignore"):
        columns = [np.log(worm.volumes), np.log(worm.radii[:, 0] / worm.radii[:, 1])]
    traits = [_centred(column) for column in columns]
    for feature in features:
        if feature not in worm.measurements:
            has = ", ".join(worm.measurements) or "none"
            raise InputError(f"{worm.name} has no measurement called {feature!r}. It has: {has}.")
        traits.append(_ranked(worm.measurements[feature]))
    return np.column_stack(traits)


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
