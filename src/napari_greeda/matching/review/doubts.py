"""The order in which matches are worth checking."""

from collections.abc import Iterator

import numpy as np

from napari_greeda.core.result import Result
from napari_greeda.core.worm_match import UNMATCHED


def by_doubt(result: Result) -> Iterator[tuple[str, int]]:
    """The worm and the label of each match that the user has not decided on, the most doubtful first."""
    matches = result.matches
    doubts = np.concatenate(
        [np.where(m.pinned | (m.cells == UNMATCHED), np.nan, 1 - m.confidence) for m in matches]
    )
    worms = np.repeat(np.arange(len(matches)), [len(m.worm) for m in matches])
    rows = np.concatenate([np.arange(len(m.worm)) for m in matches])
    for place in np.argsort(-doubts, kind="stable")[: np.isfinite(doubts).sum()]:
        worm = matches[worms[place]].worm
        yield worm.name, int(worm.labels[rows[place]])
