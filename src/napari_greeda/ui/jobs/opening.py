"""The jobs that bring worms into the viewer. They read off the GUI thread, and add nothing themselves."""

import math
import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from napari_greeda.core.errors import InputError
from napari_greeda.core.progress import Progress, Steps, finish
from napari_greeda.core.result import Result
from napari_greeda.core.settings import Settings
from napari_greeda.core.worm import Worm
from napari_greeda.io.cohort.all_worms import read_worms
from napari_greeda.io.cohort.folders import find_inputs
from napari_greeda.io.cohort.inputs import Input
from napari_greeda.io.masks.intensity import load_channels
from napari_greeda.io.masks.mask_formats import as_labels, as_stack, load_mask, mask_shape, open_mask
from napari_greeda.io.masks.matched_masks import open_image
from napari_greeda.io.masks.scan import scan
from napari_greeda.ui.roster import Bound
from napari_greeda.ui.roster.entry import Entry, file_entry

# A larger cohort is shown as points, and its masks are opened on demand.
MOST_MASKS = 40
MOST_VOXELS = 10**9
_TABLES_TO_SAMPLE = 3  # for the columns that the form offers


class Loaded(NamedTuple):
    entry: Entry
    data: np.ndarray
    relabelled: bool  # the labels are those of a binary mask's regions


class RawImage(NamedTuple):
    entry: Entry
    channel: str
    path: Path
    data: np.ndarray


class Outcome(NamedTuple):
    """A result, and what is to be shown with it."""

    result: Result
    worms: Bound
    loaded: list[Loaded]
    images: Sequence[RawImage] = ()
    notes: Sequence[str] = ()  # on what could not be opened
    superseded: Sequence[Entry] = ()  # tables that are now split otherwise


def open_files(
    paths: Sequence[str | os.PathLike], known: Sequence[Entry]
) -> Steps[tuple[list[Entry], list[Loaded]]]:
    """An entry for each worm in the files and folders. A worm that is listed already keeps its entry."""
    yield Progress("Looking for worms", 0.0)
    entries = [entry for file in find_inputs(paths) for entry in _listed(known, file) or [file_entry(file)]]
    for entry in [entry for entry in entries if entry.file and not entry.has_mask][:_TABLES_TO_SAMPLE]:
        with suppress(InputError):  # which is said, or asked, at Match
            entry.columns = tuple(
                finish(read_worms([entry.to_input(entry.name)], Settings()))[0].measurements
            )
    return entries, (yield from load_masks([entry for entry in entries if entry.file], label_binary=False))


def load_masks(entries: Sequence[Entry], *, label_binary: bool) -> Steps[list[Loaded]]:
    """The voxels of those masks that no layer shows yet, unless they are too many to show."""
    sources = {entry: entry.to_input(entry.name) for entry in entries if entry.has_mask}
    wanted = {
        entry: source
        for entry, source in sources.items()
        if isinstance(source, Input)
        and (entry.layer is None or (label_binary and entry.layer == entry.origin))
    }
    if len(wanted) > MOST_MASKS:
        return []
    stacks = {entry: _stack(source) for entry, source in wanted.items()}
    sizes = [math.prod(mask_shape(stacks[e], source.where, source.index)) for e, source in wanted.items()]
    if len(wanted) > 1 and sum(sizes) > MOST_VOXELS:
        return []
    loaded = []
    for number, (entry, source) in enumerate(wanted.items()):
        yield Progress(f"Opening {entry.title}", number / len(wanted))
        stored = load_mask(stacks[entry], source.where, source.index)
        relabel = label_binary and scan(stored, source.where).is_binary
        if relabel or entry.layer is None:
            data = as_labels(stored, source.where, label_binary=relabel)
            loaded.append(Loaded(entry, data, relabel))
    return loaded


def read_image(path: str, worm: Worm) -> np.ndarray:
    """A worm's raw image, with its channels along the first axis if it has several."""
    channels = load_channels(*open_image(path, path, raw=True), worm.source.shape, worm.file_name)
    return channels[0] if len(channels) == 1 else channels


def _stack(source: Input) -> Any:
    return open_mask(source.address) if source.data is None and source.path else as_stack(source.data)


def _listed(entries: Sequence[Entry], file: Input) -> list[Entry]:
    """The entry of a mask, or those of a table's specimens."""
    found = []
    for entry in entries:
        own = entry.file or Input(entry.title, entry.path, index=entry.index)
        # One with data was painted, and so is no longer that file.
        same = (
            own.data is None and own.path and os.path.realpath(own.path) == os.path.realpath(file.path or "")
        )
        if same and (file.kind == "table" or (own.index, own.part) == (file.index, file.part)):
            found.append(entry)
    return found if file.kind == "table" else found[:1]
