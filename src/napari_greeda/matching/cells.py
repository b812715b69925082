"""Which cells there are: join those that are halves of one, drop the rare, and number the rest."""

from collections.abc import Sequence

import numpy as np

from napari_greeda.core.worm_match import UNMATCHED
from napari_greeda.matching.model.statistics import OVERHANG, index_in
from napari_greeda.matching.nearest import nearest
from napari_greeda.matching.state import Cohort, Member, count_cells

RARE = 0.25  # a cell that a smaller share of the worms has is taken for debris
JOIN = 40.0  # the squared distance, in standard deviations, within which two cells may be halves of one
OVERLAP = 0.3  # of the worms that have the rarer half, at most this share has both


def established(training: Sequence[Member], share: float = RARE) -> np.ndarray:
    """The cells that enough worms have."""
    cells, counts = count_cells(training)
    reached = _reached(training, cells, counts)
    return cells[counts >= np.maximum(2, share * _fullness(counts, reached) * reached)]


def _fullness(counts: np.ndarray, reached: np.ndarray) -> float:
    """The share of the worms that a true cell is seen in: below 1 if each lacks nuclei at random."""
    if not len(counts):
        return 1.0
    return float(np.median(np.repeat(counts / np.maximum(reached, counts), counts)))


def _reached(training: Sequence[Member], cells: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """How many worms reach each cell's place. A worm that was cut off does not lack the cells beyond."""
    along = _summed_along(training, cells) / counts
    # Only a tracked body is known to end where it does.
    spans = [
        (m.points[:, 0].min(), m.points[:, 0].max()) if m.body.tracked else (-np.inf, np.inf)
        for m in training
    ]
    return sum(
        ((along > low - OVERHANG) & (along < high + OVERHANG) for low, high in spans), np.zeros(len(cells))
    )


def _summed_along(members: Sequence[Member], cells: np.ndarray) -> np.ndarray:
    """The sum of the places along the body of each cell's nuclei."""
    along = np.zeros(len(cells))
    for member in members:
        matched = member.cells != UNMATCHED
        along[np.searchsorted(cells, member.cells[matched])] += member.points[matched, 0]
    return along


def join_halves(cohort: Cohort, training: Sequence[Member]) -> None:
    """Join nearby cells that hardly any worm has both of: one variable cell, learned as two."""
    if not len(count_cells(training)[0]):
        return
    statistics, (cells, seen) = cohort.statistics(training), count_cells(training)
    counts, worms = statistics.counts, len(training)
    fullness = _fullness(seen, _reached(training, cells, seen))
    partial = np.flatnonzero((counts < worms) & (counts >= 0.1 * worms))
    if len(partial) < 2:
        return
    has = np.array([np.isin(statistics.cells[partial], member.cells) for member in training]).T
    scaled = statistics.means[partial] / np.sqrt(np.median(statistics.variances, axis=0))
    near = nearest(scaled, scaled, 8)[1]
    one, other = np.repeat(np.arange(len(partial)), near.shape[1]), near.ravel()
    both = (has[one] & has[other]).sum(1)
    one, other = partial[one], partial[other]
    variances = (statistics.variances[one] + statistics.variances[other]) / 2
    gaps = ((statistics.means[one] - statistics.means[other]) ** 2 / variances).sum(1)
    together = counts[one] + counts[other] - both
    fits = (
        (gaps < JOIN)
        & (both <= OVERLAP * np.minimum(counts[one], counts[other]))
        & (together >= 0.7 * fullness * worms)
    )
    fits &= (counts[one] >= counts[other]) & (one != other)
    used: set[int] = set()
    for pair in np.flatnonzero(fits)[np.argsort(gaps[fits] / together[fits] ** 2, kind="stable")]:
        kept, dropped = statistics.cells[[one[pair], other[pair]]].tolist()
        if used.isdisjoint((kept, dropped)):
            used.update((kept, dropped))
            for member in cohort.members:
                member.cells[member.cells == dropped] = UNMATCHED if kept in member.cells else kept
                if member.fit:
                    member.fit.candidates[member.fit.candidates == dropped] = kept


def keep_only(members: Sequence[Member], cells: np.ndarray) -> None:
    """Unmatch the nuclei of all other cells, unless they are pinned."""
    for member in members:
        member.cells[~np.isin(member.cells, cells) & ~member.pinned] = UNMATCHED


def renumber(members: Sequence[Member], old: np.ndarray, new: np.ndarray) -> None:
    """Give the cells `old` (rising) the numbers `new`. All others cease to exist, as candidates too."""
    old, new = np.append(UNMATCHED, old), np.concatenate([[UNMATCHED], new, [UNMATCHED]]).astype(np.int64)
    for member in members:
        member.cells = new[index_in(old, member.cells)]
        if member.fit:
            member.fit = member.fit._replace(candidates=new[index_in(old, member.fit.candidates)])


def number_from_head_to_tail(cohort: Cohort, first: int) -> None:
    """Number the cells from `first` upward in that order. Those with lower numbers keep them."""
    cells, counts = count_cells(cohort.members)
    along = _summed_along(cohort.members, cells)
    numbers, fresh = cells.copy(), cells >= first
    numbers[fresh] = first + np.argsort(np.argsort((along / counts)[fresh], kind="stable"))
    renumber(cohort.members, cells, numbers)
