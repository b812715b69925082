"""What a run produces."""

from dataclasses import dataclass, field

import numpy as np

from napari_greeda.matching.settings import Settings
from napari_greeda.matching.worm import Worm

UNMATCHED = 0
ALTERNATIVES = 4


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


@dataclass(eq=False)
class Result:
    """Which nucleus is which, across a cohort."""

    matches: list[WormMatch]
    settings: Settings
    names: dict[int, str] = field(default_factory=dict)  # by cell
    renamed: set[int] = field(default_factory=set)  # cells named by hand, which a re-match leaves alone
    notes: tuple[str, ...] = ()  # sentences about the whole run, disagreements between names among them
