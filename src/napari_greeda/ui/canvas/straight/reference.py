"""The atlas as one more worm, lying as the cohort does."""

from pathlib import Path

import numpy as np

from napari_greeda.core.result import Result
from napari_greeda.core.worm_match import WormMatch
from napari_greeda.io.results.atlas_file import read_atlas


def reference_worm(result: Result) -> WormMatch:
    """The mean worm of the atlas that a result was matched to. Its `given_names` has every cell's name."""
    atlas = result.settings.atlas or ""
    worm = read_atlas(atlas).as_worm(f"Atlas: {Path(atlas).stem}")
    cells = np.concatenate([match.cells for match in result.matches])
    shared = np.isin(cells, worm.labels)
    order = np.argsort(worm.labels)
    own = worm.positions[order[np.searchsorted(worm.labels, cells[shared], sorter=order)]]
    aligned = worm.positions
    if len(own) > 1:  # the cohort's frame has the atlas's axes, but its own size and unit
        theirs = np.concatenate([match.aligned for match in result.matches])[shared]
        aligned = (aligned - own.mean(0)) * theirs.std(0) / np.maximum(own.std(0), 1e-9) + theirs.mean(0)
    sure, none = np.ones(len(worm)), np.zeros((len(worm), 0))
    return WormMatch(worm, worm.labels, sure, sure == 0, none, none, aligned, np.eye(4))
