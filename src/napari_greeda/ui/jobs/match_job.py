"""The job behind Match and Re-match: what it is given of the viewer, and what it keeps of the last result."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from napari_greeda import job
from napari_greeda.core.progress import Steps, within
from napari_greeda.core.result import Result
from napari_greeda.core.settings import Settings
from napari_greeda.core.worm import Worm
from napari_greeda.io.cohort.inputs import Input
from napari_greeda.ui.jobs.opening import Outcome, load_masks
from napari_greeda.ui.roster.entry import Entry

T = TypeVar("T")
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
        and not (isinstance(image, str | os.PathLike) and not os.path.exists(image))
    }


def match(inputs: Inputs, settings: Settings, last: Result | None, *, again: bool) -> Steps[Outcome]:
    """Match afresh, or `again` from the last result. Its measurements, groups and hints are kept anyway."""
    names = {entry.name: source.name for entry, source in inputs.items() if entry.worm}
    kept = _renamed(last, names) if last and not again else None
    sources, previous = list(inputs.values()), last if again else None
    matching = job.run(sources, settings, previous=previous, replaces=kept, hints=kept and kept.hints)
    result = yield from within(0.0, 0.97, matching)
    worms = {e: tuple(match.worm for match in result.matches_in(source.name)) for e, source in inputs.items()}
    # Files that the user left closed stay closed.
    in_viewer = [entry for entry in inputs if entry.origin]
    loaded = yield from within(0.97, 1.0, load_masks(in_viewer, label_binary=settings.label_binary))
    return Outcome(result, worms, loaded)


def _renamed(result: Result, files: dict[str, str]) -> Result:
    """What a result knows of these files, under the names that they go by now."""
    matches = [match for match in result.matches if match.worm.file_name in files]
    names = files | {
        worm.name: files[worm.file_name] + worm.name.removeprefix(worm.file_name)
        for worm in (match.worm for match in matches)
    }

    def rekeyed(by_worm: dict[str, T]) -> dict[str, T]:
        return {names[name]: value for name, value in by_worm.items() if name in names}

    matches = [replace(match, worm=replace(match.worm, name=names[match.worm.name])) for match in matches]
    kept = {what: rekeyed(getattr(result, what)) for what in ("hints", "groups", "images", "painted_over")}
    return Result(matches, result.settings, **kept)
