"""The job behind Match and Re-match: what it is given of the viewer, and what it keeps of the last result."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from napari_greeda import job
from napari_greeda.core.hints import file_of
from napari_greeda.core.progress import Progress, Steps, within
from napari_greeda.core.renaming import with_file_names
from napari_greeda.core.result import Result
from napari_greeda.core.settings import Settings
from napari_greeda.core.worm import Worm
from napari_greeda.io.cohort.folders import worm_name
from napari_greeda.io.cohort.inputs import Input
from napari_greeda.io.cohort.split_tables import split_tables
from napari_greeda.io.masks.mask_formats import is_there
from napari_greeda.ui.jobs.opening import Outcome, load_masks
from napari_greeda.ui.roster.entry import Entry

Inputs = dict[Entry, Input | Worm]


def inputs_of(
    entries: Sequence[Entry], channels: Mapping[Entry, Mapping[str, Any]], settings: Settings, taken: set[str]
) -> Inputs:
    """What to match. Entries go by their titles, but for a re-match, which keeps the names in `taken`."""
    inputs, again, taken = {}, bool(taken), set(taken)
    for entry in entries:
        name, number = entry.name if again else entry.title, 1
        while name in taken and not (again and entry.worm):
            number += 1
            name = f"{entry.title} ({number})"
        taken.add(name)
        source, images = entry.to_input(name), channels.get(entry, {})
        if isinstance(source, Input) and source.kind == "mask":
            source = replace(source, images=images if settings.features else _to_measure_again(entry, images))
        inputs[entry] = source
    return inputs


def _to_measure_again(entry: Entry, images: Mapping[str, Any]) -> dict[str, Any]:
    """The images that were measured in a mask which has changed since."""
    columns = [column for worm in entry.worms for column in worm.measurements] if entry.outdated else []
    return {
        channel: image
        for channel, image in images.items()
        if any(channel in (column, column.rpartition("_")[0]) for column in columns)
        and not (isinstance(image, str | os.PathLike) and not is_there(image))
    }


def match(inputs: Inputs, settings: Settings, last: Result | None, *, again: bool) -> Steps[Outcome]:
    """Match afresh, or `again` from the last result. Its measurements, groups and hints are kept anyway."""
    yield Progress("Starting", 0.0)
    given, inputs = inputs, _by_specimen(inputs, settings, last)
    names = {entry.name: source.name for entry, source in inputs.items() if entry.worm}
    kept = with_file_names(last, names) if last and not again else None
    files = {source.name for source in inputs.values()}
    hints = {name: hint for name, hint in kept.hints.items() if file_of(name, files) in files} if kept else {}
    sources, previous = list(inputs.values()), last if again else None
    matching = job.run(sources, settings, previous=previous, replaces=kept, hints=hints)
    result = yield from within(0.0, 0.97, matching)
    worms = {e: tuple(match.worm for match in result.matches_in(source.name)) for e, source in inputs.items()}
    # Files that the user left closed stay closed.
    in_viewer = [entry for entry in inputs if entry.origin]
    loaded = yield from within(0.97, 1.0, load_masks(in_viewer, label_binary=settings.label_binary))
    return Outcome(result, worms, loaded, superseded=[entry for entry in given if entry not in inputs])


def _by_specimen(inputs: Inputs, settings: Settings, last: Result | None) -> Inputs:
    """With an entry for each specimen of a table. Another `split_by` than the last splits them anew."""
    anew = last is not None and last.settings.split_by != settings.split_by
    sources: dict[Any, Input | Worm] = {}
    for entry, source in inputs.items():
        if anew and isinstance(source, Input) and source.kind == "table" and source.part and source.path:
            sources[source.path] = replace(source, name=worm_name(source.path), part=None)
        else:
            sources[entry] = source
    entries = {source: entry for entry, source in inputs.items()}
    by_part = {(e.file.path, e.file.part): e for e in inputs if e.file and e.file.data is None}
    split: Inputs = {}
    for source in split_tables(list(sources.values()), settings):
        if source in entries or isinstance(source, Worm):
            split[entries[source]] = source
        elif known := by_part.get((source.path, source.part)):
            split[known] = inputs[known]
        else:
            split[Entry(file=source)] = source
    return split
