"""The first stage of a match: choose a body plan, and find the worms in every file."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from napari_greeda.core.progress import Steps, within
from napari_greeda.core.worm import Worm
from napari_greeda.matching.model.atlas import Atlas, atlas_from_result
from napari_greeda.matching.pose.body import are_elongated, is_flat, spacing_of
from napari_greeda.matching.pose.fields import Specimen, Tracker
from napari_greeda.matching.pose.tracking.hypotheses import FOUND, Field, best_track
from napari_greeda.matching.pose.tracking.plan import Plan
from napari_greeda.matching.rematch.resume import Earlier
from napari_greeda.matching.state import Cohort

STAGE = "Finding the worms"
PROBES = 3  # files in which a larva is looked for
TISSUE = 30  # cells: a tissue with fewer cannot be tracked on its own
COMPACT = 14.0  # nuclear spacings: no larva fits into so small a field, however it is curled


def survey(
    cohort: Cohort, files: Sequence[Worm], atlas: Atlas | None, larva: Atlas | None, earlier: Earlier | None
) -> Steps[list[Specimen]]:
    """Each worm with its body, in the frame of the atlas or the earlier result. Sets `cohort.elongated`.

    With neither, the atlas `larva` lends the worms their pose if they turn out to be such larvae.
    """
    settings, flat = cohort.settings, is_flat(files[0])
    tracker, previous = Tracker([], settings, flat=flat), earlier.result if earlier else None
    guide = atlas or (None if previous else larva)
    names = guide.names_by_cell if guide else previous.names if previous else {}
    anchors = {file: trusted_cells(file, names if settings.trust_names else {}) for file in files}
    if atlas:
        tracker.elongated = atlas.elongated
    elif earlier:
        tracker.elongated = earlier.elongated
    else:
        if larva and not flat and settings.specimen != "compact":
            yield from within(0, 0.2, _look_for_larvae(cohort, tracker, larva, anchors))
        tracker.elongated = bool(tracker.plans) or are_elongated(files, settings.specimen)
    cohort.elongated = tracker.elongated

    # The cells of a result that used another atlas say nothing about this one's.
    same_cells = previous is not None and (atlas is None or previous.settings.atlas == settings.atlas)
    kept = {file: earlier.kept(file, settings) if earlier and same_cells else None for file in files}
    if tracker.elongated and not flat and not all(kept.values()):
        if atlas:
            tracker.plans = plans_of(atlas)
        elif earlier and earlier.usable:
            own = atlas_from_result(earlier.result)
            tracker.plans = plans_of((_in_frame_of(own, larva) if larva else None) or own)

    def find(file: Worm) -> list[Specimen]:
        cells = earlier.pins(file, anchors[file]) if earlier and same_cells else anchors[file]
        return kept[file] or tracker.specimens(file, cells, earlier.animals(file) if earlier else None)

    found = yield from within(0.2, 1, cohort.each(STAGE, find, files))
    specimens = [specimen for in_file in found for specimen in in_file]
    if not settings.trust_names or not (atlas or earlier):  # the larva's cells are not the result's
        return specimens
    trusted = [trusted_cells(worm, names, once=True) for worm, _ in specimens]
    return [
        (worm, replace(body, anchors=earlier.anchored(worm, cells) if earlier and same_cells else cells))
        for (worm, body), cells in zip(specimens, trusted, strict=True)
    ]


def plans_of(atlas: Atlas) -> list[Plan]:
    """The whole animal, and then each tissue that a reporter may show alone."""
    if atlas.statistics.means.shape[1] == 2:
        return []
    tissues = np.array([facts.get("tissue", "") for facts in atlas.anatomy])
    parts = [tissues == tissue for tissue in atlas.tissues]
    wanted = [None, *(part for part in parts if TISSUE <= part.sum() < len(part))]
    return [Plan(atlas.statistics, atlas.spacing, part) for part in wanted if len(atlas.names) >= TISSUE]


def _in_frame_of(own: Atlas, larva: Atlas) -> Atlas | None:
    """The larva's atlas with a result's frame and cell numbers, if it is of larvae. It tracks better than
    the statistics of a few worms."""
    from scipy.optimize import linear_sum_assignment  # slow to import
    from scipy.spatial.distance import cdist

    known, theirs = larva.statistics, own.statistics
    if theirs.means.shape[1] == 2:
        return None
    mean_worm = Field(theirs.means * own.spacing, theirs.trait_means[:, 0], np.zeros(len(theirs.cells), int))
    found = best_track(mean_worm, plans_of(larva))
    if found is None or found.track.score < 3 * FOUND:
        return None
    places = found.plan.in_frame(found.places(mean_worm.points))
    fitted = np.linalg.lstsq(np.column_stack([places, np.ones(len(places))]), theirs.means, None)[0]
    means = known.means @ fitted[:3] + fitted[3]
    rows, columns = linear_sum_assignment(cdist(means, theirs.means))
    numbers = np.full(len(means), -1)
    numbers[rows] = theirs.cells[columns]
    statistics = known._replace(cells=numbers, means=means, variances=known.variances @ fitted[:3] ** 2)
    return replace(larva, statistics=statistics, spacing=own.spacing)


def trusted_cells(worm: Worm, names: Mapping[int, str], *, once: bool = False) -> np.ndarray:
    """For each nucleus, the cell that has the name which it was given, or 0; with `once`, if no other has."""
    by_name = {name.casefold(): cell for cell, name in names.items() if name}
    given = (worm.given_names.get(label, "").casefold() for label in worm.labels.tolist())
    cells = np.array([by_name.get(name, 0) for name in given], np.int64)
    return np.where(np.bincount(cells)[cells] > 1, 0, cells) if once else cells


def _look_for_larvae(
    cohort: Cohort, tracker: Tracker, larva: Atlas, anchors: Mapping[Worm, np.ndarray]
) -> Steps[None]:
    """Give the tracker the larva's plans if some files show one, in the hand that most of them have."""
    files = [f for f in anchors if np.ptp(f.positions, axis=0).max() > COMPACT * spacing_of(f.positions)]
    files = [files[k] for k in np.unique(np.linspace(0, len(files) - 1, min(PROBES, len(files))).astype(int))]
    tracker.plans = plans_of(larva) if files else []
    found = yield from cohort.each(STAGE, lambda file: tracker.probe(file, anchors[file]), files)
    clear = [(file, f) for file, f in zip(files, found, strict=True) if f and f.track.score > 3 * FOUND]
    hands = [finding.mirrored != bool(file.hint.mirrored) for file, finding in clear]
    if not clear:
        tracker.plans = []
    else:  # in a tie the first is taken to be right
        tracker.mirrored = sum(hands) + hands[0] / 2 > len(hands) / 2
