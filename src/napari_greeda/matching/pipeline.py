"""From worms to a result: the one pipeline behind the widget, the command and the Python function."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from napari_greeda.core.errors import InputError
from napari_greeda.core.progress import Progress, Steps, within
from napari_greeda.core.result import Result
from napari_greeda.core.settings import Settings
from napari_greeda.core.worm import Worm
from napari_greeda.matching.model.atlas import Atlas
from napari_greeda.matching.model.cell_model import CellModel
from napari_greeda.matching.one_tissue import expecting, only_tissue
from napari_greeda.matching.onto_atlas import change_atlas, match_to_atlas
from napari_greeda.matching.pose.body import is_flat
from napari_greeda.matching.rematch.renumbering import renumbered
from napari_greeda.matching.rematch.resume import Earlier
from napari_greeda.matching.report.matches import worm_matches
from napari_greeda.matching.report.spread_names import spread_names
from napari_greeda.matching.stages import match_afresh, match_again
from napari_greeda.matching.state import Cohort
from napari_greeda.matching.survey import STAGE, survey


def match_worms(
    files: Sequence[Worm],
    settings: Settings,
    *,
    atlas: Atlas | None = None,
    previous: Result | None = None,
    larva: Atlas | None = None,
) -> Steps[Result]:
    """Find the worms in the files, and match them to each other, or to an atlas.

    With `previous`, start from that result: pinned nuclei keep their cells, and cells their numbers. Files
    are recognised by name and nuclei by label. `larva` is the atlas by which larvae are found and posed when
    they are matched to each other.
    """
    _check(files, settings, atlas)
    yield Progress(STAGE, 0)
    before = Earlier(previous, atlas.spacing if atlas else None) if previous else None
    notes = []
    if before and not before.is_worth_resuming(files):
        before = previous = None
        notes.append("The earlier result had no sound matches of these nuclei, so they were matched afresh.")
    cohort = Cohort(settings, ThreadPoolExecutor(settings.thread_count), elongated=False)
    try:
        specimens = yield from within(0, 0.15, survey(cohort, files, atlas, larva, before))
        worms, bodies = [worm for worm, _ in specimens], [body for _, body in specimens]
        if len(worms) == 1 and atlas is None:
            raise InputError(
                f"{worms[0].name} is the only worm, so there is nothing to match it to. "
                "Add another worm, or choose an atlas (--atlas l1)."
            )
        earlier = [before.member(*specimen, settings) if before else None for specimen in specimens]
        notes += before.lost_edits(worms, earlier) if before else []

        if atlas:
            same_cells = previous is None or previous.settings.atlas == settings.atlas
            if tissue := only_tissue(atlas, bodies, earlier if same_cells else [None] * len(bodies)):
                atlas = expecting(atlas, tissue)
                notes.append(f"Only one tissue seems to be marked, so its cells were preferred: {tissue}.")
            spacing = atlas.spacing
            model = CellModel(atlas.with_features(settings.features), cohort.elongated)
            if previous and not same_cells:
                numbers = yield from within(0.15, 0.98, change_atlas(cohort, bodies, earlier, model))
                previous = renumbered(previous, numbers)
                notes.append("The cells now have the numbers of the atlas. Any edits are kept.")
            else:
                yield from within(0.15, 0.98, match_to_atlas(cohort, bodies, earlier, model))
        elif before:
            spacing, cohort.next_cell = before.spacing, before.result.next_cell
            yield from within(0.15, 0.98, match_again(cohort, bodies, earlier))
        else:
            spacing = float(np.median([body.spacing for body in bodies]))
            yield from within(0.15, 0.98, match_afresh(cohort, bodies))
    finally:
        cohort.pool.shutdown(wait=False, cancel_futures=True)

    yield Progress("Estimating confidence", 0.98)
    matches, remarks = worm_matches(worms, cohort, spacing, atlas)
    known = atlas.names_by_cell if atlas else previous.names if previous else {}
    by_hand = {cell: previous.names.get(cell, "") for cell in previous.renamed} if previous else {}
    names, disagreements = spread_names(matches, known, by_hand)
    return Result(matches, settings, names, set(by_hand), (*notes, *remarks, *disagreements)).inherit(
        previous
    )


def _check(worms: Sequence[Worm], settings: Settings, atlas: Atlas | None) -> None:
    """Refuse what cannot be matched."""
    if not worms:
        raise InputError("There are no worms to match.")
    for worm in worms:
        if not len(worm):
            raise InputError(f"{worm.name} has no nuclei. Leave it out.")
    flat, deep = [w.name for w in worms if is_flat(w)], [w.name for w in worms if not is_flat(w)]
    if flat and deep:
        raise InputError(
            f"All nuclei of {flat[0]} lie in one z plane, but those of {deep[0]} do not. "
            "2D and 3D specimens cannot be matched together: leave one kind out."
        )
    if atlas and bool(flat) != (atlas.statistics.means.shape[1] == 2):
        own, other = ("2D", "3D") if flat else ("3D", "2D")
        raise InputError(
            f"{worms[0].name} is {own}, but the atlas {settings.atlas} is {other}. Match without it."
        )
