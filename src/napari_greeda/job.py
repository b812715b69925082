"""The one pipeline behind the widget, the command and Python: from inputs to a result."""

from __future__ import annotations

import os
from collections.abc import Container, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from napari_greeda.core.anatomy import choose_tissues
from napari_greeda.core.carry_over import carried_hints
from napari_greeda.core.errors import InputError
from napari_greeda.core.groups import groups_by_folder
from napari_greeda.core.hints import Hint, file_of, merged_hints
from napari_greeda.core.progress import Progress, Steps, within
from napari_greeda.core.renaming import new_names, with_file_names
from napari_greeda.core.result import Result
from napari_greeda.core.settings import Settings
from napari_greeda.core.wording import listed
from napari_greeda.core.worm import Worm
from napari_greeda.io.cohort.all_worms import read_worms
from napari_greeda.io.cohort.features import with_features
from napari_greeda.io.cohort.inputs import Input
from napari_greeda.io.cohort.name_files import read_names, with_names
from napari_greeda.io.cohort.split_tables import split_tables
from napari_greeda.io.results.measuring import remember_images
from napari_greeda.io.results.reading_again import with_measurements, with_painting

if TYPE_CHECKING:
    from napari_greeda.matching.model.atlas import Atlas


def run(
    inputs: Sequence[Input | Worm],
    settings: Settings,
    *,
    previous: Result | None = None,
    hints: Mapping[str, Hint] | None = None,
    replaces: Result | None = None,
) -> Steps[Result]:
    """Read the worms and match them. With `previous`, start from that result and keep its edits and hints.

    A fresh match that `replaces` a result keeps what does not depend on its cells: measurements, images
    and groups.
    """
    yield Progress("Starting", 0)
    if not inputs:
        raise InputError("There are no worms to match. Give label masks or tables of nuclei.")
    atlas = atlas_for(settings)
    earlier = previous or replaces
    inputs = split_tables(inputs, settings)
    unread = [given for given in inputs if isinstance(given, Input)]
    reading = 0.25 if any(given.kind == "mask" for given in unread) else 0.02
    worms, earlier = yield from within(
        0, reading, _read(inputs, settings, earlier, again=previous is not None)
    )
    previous = previous and earlier
    files = dict.fromkeys(worm.name for worm in worms)
    hints = merged_hints(previous.hints if previous else {}, hints or {}, files)
    if earlier:
        hints = carried_hints(hints, earlier.hints, earlier.whole_files(), worms)

    # The solver is slow to import, and bad input need not wait for it.
    from napari_greeda.io.results.atlas_file import read_atlas
    from napari_greeda.matching.pipeline import match_worms
    from napari_greeda.matching.second_core import share_compiling
    from napari_greeda.solver.first_run import saying_compiling

    if settings.thread_count > 1:
        share_compiling(afresh=not (atlas or previous))
    larva = None if atlas else read_atlas("l1")
    matching = match_worms(_with_hints(worms, hints), settings, atlas=atlas, previous=previous, larva=larva)
    result = yield from within(reading, 1, saying_compiling(matching))
    if earlier:
        result.keep_measurements(earlier)
    for given in unread:
        if given.images:
            remember_images(result, given.name, given.images)
    if atlas:
        result.anatomy = _anatomy(result, atlas)
    result.hints, result.groups = hints, _groups(result, earlier)
    notes = [note for given in unread for note in given.notes]
    notes += _left_out(earlier, files) if earlier else []
    notes += _split_files(result) + _unused_help(result)
    result.notes = tuple(dict.fromkeys([*notes, *result.notes]))
    return result


def read(inputs: Sequence[Input | Worm], settings: Settings) -> Steps[list[Worm]]:
    """The worms as matching takes them: whole files, with their names and features."""
    worms, _ = yield from _read(split_tables(inputs, settings), settings, None, again=False)
    return worms


def input_files(inputs: Sequence[Input | Worm]) -> list[str]:
    """The masks, tables and images that a run will read, and so must never write."""
    unread = [given for given in inputs if isinstance(given, Input)]
    files = [file for given in unread for file in (given.path, *given.images.values())]
    return [os.fspath(file) for file in files if isinstance(file, str | os.PathLike)]


def atlas_for(settings: Settings) -> Atlas | None:
    """The atlas that the settings name, with only the cells of the chosen tissues."""
    if settings.atlas is None:
        if settings.tissue:
            raise InputError("Only an atlas knows the cells' tissues. Choose one, or match without a tissue.")
        return None
    from napari_greeda.io.results.atlas_file import read_atlas

    atlas = read_atlas(settings.atlas)
    if settings.tissue:
        return atlas.of_tissues(choose_tissues(settings.tissue, atlas.tissues, settings.atlas))
    return atlas


def _read(
    inputs: Sequence[Input | Worm], settings: Settings, earlier: Result | None, *, again: bool
) -> Steps[tuple[list[Worm], Result | None]]:
    """The worms with an earlier result's work on them, and that result under the names that they have now."""
    names = read_names(settings.names_from, inputs, settings)
    worms = yield from within(0, 0.9, read_worms(inputs, settings))
    if earlier:
        earlier = with_file_names(earlier, new_names(earlier, worms))
        unread = [given for given in inputs if isinstance(given, Input)]
        if again:
            worms = yield from within(0.9, 0.9, with_painting(worms, unread, earlier, settings))
        worms = yield from within(0.9, 1, with_measurements(worms, unread, earlier, settings))
    return [with_features(with_names(worm, names), settings.features) for worm in worms], earlier


def _left_out(earlier: Result, files: Container[str]) -> list[str]:
    """A sentence for each of an earlier result's worms that is not matched now, and had work done on it."""
    notes = []
    for match in earlier.matches:
        worm = match.worm
        work = {"edits": match.pinned.any(), "measurements": worm.source.kind == "mask" and worm.measurements}
        if worm.file_name not in files and (lost := " and ".join(what for what in work if work[what])):
            notes.append(f"{worm.name} is no longer among the worms, so its {lost} are not in this result.")
    return notes


def _split_files(result: Result) -> list[str]:
    split = dict.fromkeys(match.worm.file_name for match in result.matches if match.worm.source.animal)
    if not split:
        return []
    first = [match.worm.name for match in result.matches_in(next(iter(split)))]
    return [
        f"Several animals were found in {listed([*split])}. Each is a worm of its own, "
        f"as in {listed(first)}. If a file holds only one, keep it whole: --whole, or Correct its pose."
    ]


def _unused_help(result: Result) -> list[str]:
    notes = [
        f"The hint for {name} was not used, as its file holds no such animal."
        for name in result.hints
        if not result.matches_in(name) and name not in result.worms
    ]
    if result.settings.trust_names and not any(match.worm.given_names for match in result.matches):
        notes.append('There were no names to trust. Give them with "Names from" (--names-from).')
    return notes


def _with_hints(worms: list[Worm], hints: Mapping[str, Hint]) -> list[Worm]:
    files = {worm.name for worm in worms}
    by_animal: dict[str, dict[int, Hint]] = {}
    for name in hints.keys() - files:
        by_animal.setdefault(file_of(name, files), {})[int(name.rpartition("#")[2])] = hints[name]
    return [
        replace(worm, hint=hints.get(worm.name, Hint()), animal_hints=by_animal.get(worm.name, {}))
        for worm in worms
    ]


def _groups(result: Result, earlier: Result | None) -> dict[str, str]:
    """New worms take their folder's group, unless the user has chosen others."""
    by_folder = groups_by_folder(result)
    if not result.groups.items() <= by_folder.items():
        return result.groups
    known = earlier.whole_files() if earlier and earlier.groups else {}
    return {k: v for k, v in by_folder.items() if result.file_name(k) not in known} | result.groups


def _anatomy(result: Result, atlas: Atlas) -> dict[int, dict[str, str]]:
    """The atlas's facts, without its spelling where the user's own names have given a cell another."""
    anatomy, known = atlas.anatomy_by_cell, atlas.names_by_cell
    for cell, facts in anatomy.items():
        if (
            cell not in result.renamed
            and result.names.get(cell, "").casefold() != known.get(cell, "").casefold()
        ):
            facts.pop("spelling", None)
    return anatomy
