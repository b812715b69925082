"""One worm's part of a result."""

from dataclasses import dataclass, field
from numbers import Integral

import numpy as np

from napari_greeda.core.errors import InputError
from napari_greeda.core.worm import Worm

UNMATCHED = 0
ALTERNATIVES = 4

# The columns of `Result.table()` that come before the measurements.
COLUMNS = (
    *("worm", "label", "cell", "name", "confidence"),
    *("z", "y", "x", "volume", "radius_1", "radius_2", "radius_3"),
    *("aligned_z", "aligned_y", "aligned_x", "edited"),
)


def column_of(measurement: str) -> str:
    """A measurement's column in `Result.table()`. An input table may have had its own "confidence"."""
    return f"input_{measurement}" if measurement in COLUMNS else measurement


@dataclass(eq=False)
class WormMatch:
    """How one worm's nuclei were matched. Rows are those of `worm`."""

    worm: Worm
    cells: np.ndarray  # (n,) int64, from 1; UNMATCHED for none. No cell occurs twice
    confidence: np.ndarray  # (n,) probability that the cell is right; NaN where unmatched
    pinned: np.ndarray  # (n,) bool: edited or confirmed by the user, so a re-match keeps its cell, or none
    alternatives: np.ndarray  # (n, ALTERNATIVES) the likeliest cells, best first, padded with UNMATCHED
    alternative_odds: np.ndarray  # (n, ALTERNATIVES) their probabilities
    aligned: np.ndarray  # (n, 3) z, y, x in the common frame: straightened, x from head to tail
    pose: np.ndarray  # (4, 4) rigid map of `worm.positions` that centres the worm, head toward low x
    quality: float = 1.0  # the expected share of its nuclei that are matched and right
    mirrored: bool = False
    warnings: tuple[str, ...] = ()  # sentences that do not repeat the worm's name
    # (k, 3) z, y, x as `worm.positions`, head first; empty for a compact specimen
    midline: np.ndarray = field(default_factory=lambda: np.empty((0, 3)))

    def find(self, label: int) -> int | None:
        """The row of a label, if the worm has it."""
        limits = np.iinfo(self.worm.labels.dtype)
        if not isinstance(label, Integral) or not limits.min <= int(label) <= limits.max:
            return None
        # Compared in the labels' own type, as a float would merge ids above 2^53.
        rows = np.flatnonzero(self.worm.labels == self.worm.labels.dtype.type(label))
        return int(rows[0]) if len(rows) else None

    def row(self, label: int) -> int:
        """The row of a label that the worm must have."""
        row = self.find(label)
        if row is None:
            raise InputError(f"{self.worm.name} has no nucleus with the label {label!r}.")
        return row
