"""From named worms to an atlas."""

from collections import Counter
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from napari_greeda.core.errors import InputError
from napari_greeda.core.progress import Progress, Steps, within
from napari_greeda.core.settings import Settings
from napari_greeda.core.worm import Worm
from napari_greeda.core.worm_match import UNMATCHED
from napari_greeda.matching.cells import established, renumber
from napari_greeda.matching.learn import learning_round, models_for
from napari_greeda.matching.model.atlas import Atlas, atlas_of
from napari_greeda.matching.model.fit import fit_worm
from napari_greeda.matching.named.cell_names import Disagreement
from napari_greeda.matching.named.specimens import NamedCohort, Specimen, align_by_names
from napari_greeda.matching.named.validation import FOLDS, Trial, cross_validate
from napari_greeda.matching.pose.body import are_elongated, body_of, is_flat
from napari_greeda.matching.state import Cohort, Member

ROUNDS = 3
FEW = 5  # specimens; so few cannot overrule a name that is merely unlikely
UNLIKELY = 1e-3  # a name that the other specimens give a lower probability is not trusted
Anatomy = Mapping[str, Mapping[str, str]]


class Fitted(NamedTuple):
    atlas: Atlas
    specimens: list[str]  # those that it was fitted to
    mirrored: list[str]
    disagreements: list[Disagreement]
    trial: Trial | None  # None with a single specimen


def fit_named(
    worms: Sequence[Worm], settings: Settings, anatomy: Anatomy, *, thorough: bool
) -> Steps[Fitted]:
    """Fit an atlas and calibrate it: on all specimens in turn if `thorough`, or else on some."""
    flat = [worm.name for worm in worms if is_flat(worm)]
    if 0 < len(flat) < len(worms):
        raise InputError(
            f"All nuclei of {flat[0]} lie in one z plane, unlike those of other specimens. "
            "An atlas is 2D or 3D: leave one kind out."
        )
    yield Progress("Straightening", 0)
    cohort = Cohort(
        settings, ThreadPoolExecutor(settings.thread_count), are_elongated(worms, settings.specimen)
    )
    try:
        prepare = partial(body_of, elongated=cohort.elongated, flat=bool(flat), features=settings.features)
        bodies = yield from within(0, 0.05, cohort.each("Straightening", prepare, worms))
        align = partial(align_by_names, bodies=bodies, elongated=cohort.elongated)
        (named,) = yield from within(0.05, 0.1, cohort.each("Aligning by the names", align, [worms]))
        cells = yield from within(0.1, 0.5, fill_in(cohort, named))
    finally:
        cohort.pool.shutdown(wait=False, cancel_futures=True)
    _name_by_rare_names(named, cells)
    disagreements = [
        *named.left_out,
        *(one for s in named.specimens for one in _disagreements(s, named.names)),
    ]
    given, names = named.names, _number(cohort, named, cells, anatomy)

    def atlas_from(specimens: Sequence[Specimen]) -> Atlas:
        members = [specimen.member for specimen in specimens]
        statistics = replace(cohort, members=members).statistics(members)
        worms = [specimen.worm for specimen in specimens]
        return atlas_of(statistics, names, worms, settings.features, cohort.elongated, named.spacing)

    trial, count = None, len(named.specimens)
    if count > 1:
        steps = cross_validate(named.specimens, given, atlas_from, settings, FOLDS if thorough else None)
        trial = yield from within(0.5, 1, steps)
    return Fitted(
        replace(atlas_from(named.specimens), calibration=trial and trial.calibration).with_anatomy(anatomy),
        [specimen.worm.name for specimen in named.specimens],
        [specimen.worm.name for specimen in named.specimens if specimen.member.placement.mirrored],
        disagreements,
        trial,
    )


def fill_in(cohort: Cohort, named: NamedCohort) -> Steps[np.ndarray]:
    """Match the nuclei without a trusted name, by expectation-maximisation. Returns the atlas's cells."""
    cohort.members = members = [specimen.member for specimen in named.specimens]
    cohort.next_cell = len(named.names) + 1
    if len(members) == 1:
        cohort.start_cells(members[0])
        return np.unique(members[0].cells)
    first = np.concatenate([member.points for member in members])
    for turn in range(ROUNDS):
        low, high = turn / ROUNDS, (turn + 1) / ROUNDS
        yield from within(low, high, learning_round(cohort, members, new_cells=turn < ROUNDS - 1, turn=turn))
        if turn == 0 and len(members) > FEW:
            yield from within(high, high, _doubt_unlikely(cohort, named.specimens))
        # Each warp shrinks a specimen a little toward the mean, so give the frame its proportions back.
        now = np.concatenate([member.points for member in members])
        growth = (first.std(0) + 1e-6) / (now.std(0) + 1e-6)
        for member in members:
            member.placement = member.placement._replace(points=(member.points - now.mean(0)) * growth)
    return np.union1d(
        np.concatenate([member.cells[member.pinned] for member in members]), established(members)
    )


def _doubt_unlikely(cohort: Cohort, specimens: Sequence[Specimen]) -> Steps[None]:
    """Match each specimen to the others without its names, which shows those exchanged between neighbours."""
    members, stage = cohort.members, "Checking the names"
    models = yield from models_for(cohort, members, members, established(members, 0), stage)

    def unlikely(member: Member) -> np.ndarray:
        model = models[member]
        fit = fit_worm(replace(member, pinned=np.zeros_like(member.pinned)), model, cohort.settings)
        share = (fit.warm_shares * (fit.candidates == member.cells[:, None])).sum(1)
        known = np.isin(member.cells, model.statistics.cells[model.statistics.counts >= FEW - 1])
        return known & (share < UNLIKELY) & (fit.warm_shares[:, 0] > 0.9)

    for specimen, rows in zip(specimens, (yield from cohort.each(stage, unlikely, members)), strict=True):
        specimen.doubt(rows, "is far likelier to be another cell")


def _name_by_rare_names(named: NamedCohort, cells: np.ndarray) -> None:
    """A name that was too rare to trust still goes to its nucleus's cell, if that has no other."""
    free = set(named.names) - set(cells.tolist())
    votes = Counter(
        (int(specimen.given[row]), int(specimen.member.cells[row]))
        for specimen in named.specimens
        for row in specimen.doubts
    )
    for (name, cell), _ in votes.most_common():
        if name in free and cell in cells and cell not in named.names:
            named.names[cell] = named.names[name]
            free.remove(name)


def _disagreements(specimen: Specimen, names: dict[int, str]) -> list[Disagreement]:
    labels = specimen.worm.labels[specimen.member.body.rows].tolist()
    found = []
    for row, problem in specimen.doubts.items():
        name, matched = names[int(specimen.given[row])], names.get(int(specimen.member.cells[row]), "")
        if name != matched:
            written = specimen.worm.given_names[labels[row]]
            found.append(Disagreement(specimen.worm.name, labels[row], written, problem, matched))
    return sorted(found)


def _number(cohort: Cohort, named: NamedCohort, cells: np.ndarray, anatomy: Anatomy) -> dict[int, str]:
    """Number the cells as the anatomy table does, and the others from head to tail. Returns their names."""
    statistics = cohort.statistics(cohort.members, cells[cells != UNMATCHED])
    names = [named.names.get(cell, "") for cell in statistics.cells.tolist()]
    numbers = np.array([int(anatomy.get(name.casefold(), {}).get("cell", 0)) for name in names])
    rest = np.ones(len(numbers), bool)
    rest[np.unique(numbers, return_index=True)[1]] = False  # names that differ only in case share a row
    rest |= numbers == 0
    numbers[rest] = numbers.max() + 1 + np.argsort(np.argsort(statistics.means[rest, 0], kind="stable"))
    renumber(cohort.members, statistics.cells, numbers)
    return dict(zip(numbers.tolist(), names, strict=True))
