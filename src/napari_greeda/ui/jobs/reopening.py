"""The job that opens a saved result: which of its masks are open already, and which files have to be read."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from napari_greeda.core.errors import InputError
from napari_greeda.core.progress import Progress, Steps, within
from napari_greeda.core.result import Result
from napari_greeda.core.units import Calibration
from napari_greeda.core.worm import Worm
from napari_greeda.io.cohort.inputs import Input
from napari_greeda.io.masks.mask_formats import is_there
from napari_greeda.io.results.saved import check_inputs, load
from napari_greeda.ui.jobs.opening import MOST_VOXELS, Loaded, Outcome, RawImage, load_masks, read_image
from napari_greeda.ui.roster import Bound
from napari_greeda.ui.roster.entry import Entry, file_entry


def open_result(
    path: str | os.PathLike, known: Sequence[Entry], open_files: set[str], inputs: Path | None
) -> Steps[Outcome]:
    """A saved result, with an entry for each file that says whether its mask still fits.

    `open_files` are the real paths of the images that have layers already.
    """
    yield Progress("Opening the result", 0.0)
    result = load(path, inputs=inputs)
    problems = yield from within(0.0, 0.3, check_inputs(result))
    worms: Bound = {}
    for name in dict.fromkeys(match.worm.file_name for match in result.matches):
        yield Progress("Checking the open masks", 0.3)
        animals = tuple(match.worm for match in result.matches_in(name))
        entry = _open_copy([entry for entry in known if entry not in worms], animals[0])
        if entry is None:
            entry = _saved_entry(animals[0], result.titles.get(name, name))
            entry.outdated = problems.get(animals[0].name, "")
        worms[entry] = animals
    loaded = yield from within(0.3, 0.6, _masks(list(worms), result.settings.label_binary))
    shown = {item.entry for item in loaded}
    visible = {entry: animals[0] for entry, animals in worms.items() if entry.layer or entry in shown}
    images, notes = yield from within(0.6, 1.0, _raw_images(result, visible, open_files))
    return Outcome(result, worms, loaded, images, notes)


def _masks(entries: list[Entry], label_binary: bool) -> Steps[list[Loaded]]:
    """Also those that were painted in since, unless one of them cannot be read, which its entry says."""
    try:
        return (yield from load_masks(entries, label_binary=label_binary))
    except InputError:
        return (yield from load_masks([e for e in entries if not e.outdated], label_binary=label_binary))


def _open_copy(entries: Sequence[Entry], worm: Worm) -> Entry | None:
    """The entry whose layer holds just the mask that a saved worm was measured in, whatever its name."""
    likeliest_first = sorted(entries, key=lambda entry: worm.file_name not in (entry.name, entry.title))
    for entry in likeliest_first:
        if (entry.layer or entry.origin) and entry.holds(worm.source):
            entry.outdated = ""
            entry.keep_size(worm.source)
            return entry
    return None


def _saved_entry(worm: Worm, title: str) -> Entry:
    source = worm.source
    if source.path is None or not os.path.exists(source.path):
        return Entry(worms=(worm,))
    entry = file_entry(Input(title, Path(source.path), index=source.index, part=source.part))
    size = Calibration(source.voxel_size, source.unit)
    if entry.file and entry.has_mask and size[:2] not in (entry.stated[:2], ((1, 1, 1), "")):
        entry.file = replace(entry.file, voxel_size=source.voxel_size, unit=source.unit)
    return entry


def _raw_images(
    result: Result, worms: dict[Entry, Worm], open_files: set[str]
) -> Steps[tuple[list[RawImage], list[str]]]:
    """The images of the worms whose masks are shown, as far as there is room, and why any cannot be read."""
    images, notes, room = [], [], MOST_VOXELS
    for number, (entry, worm) in enumerate(worms.items()):
        for channel, path in result.images.get(worm.file_name, {}).items():
            if room <= 0 or os.path.realpath(path) in open_files or not is_there(path):
                continue
            yield Progress(f"Opening {Path(path).name}", number / len(worms))
            try:
                images.append(RawImage(entry, channel, Path(path), read_image(path, worm)))
            except InputError as error:
                notes.append(str(error))
            else:
                room -= images[-1].data.size
    return images, notes
