"""The jobs that bring worms into the viewer. They read off the GUI thread, and add nothing themselves."""

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from napari.layers import Labels

from napari_greeda.core.progress import Progress, Steps, within
from napari_greeda.core.result import Result
from napari_greeda.core.units import Calibration, microns
from napari_greeda.core.worm import Worm
from napari_greeda.io.cohort.folders import find_inputs
from napari_greeda.io.cohort.inputs import Input
from napari_greeda.io.masks.mask_formats import as_labels, as_stack, load_mask, mask_shape, open_mask
from napari_greeda.io.masks.scan import checksum, scan
from napari_greeda.io.results.saved import check_inputs, load
from napari_greeda.ui.entry import Entry, file_entry
from napari_greeda.ui.layers import voxels
from napari_greeda.ui.roster import Bound

# A larger cohort is shown as points, and its masks are opened on demand.
MOST_MASKS = 40
MOST_VOXELS = 10**9


class Loaded(NamedTuple):
    entry: Entry
    data: np.ndarray
    is_file: bool  # the file's own labels, as opposed to a binary mask's regions or a layer's voxels

    def layer(self) -> Labels:
        entry, ndim = self.entry, self.data.ndim
        size, unit, _ = entry.calibration
        if entry.origin and not microns(entry.origin.units[-1]):
            unit = ""  # napari warns of layers in pixels beside layers in microns
        return Labels(
            self.data,
            name=entry.title + " labels" * bool(entry.origin and entry.title == entry.origin.name),
            scale=(size or (1, 1, 1))[-ndim:],
            units=[unit or "pixel"] * ndim,
            metadata={"path": str(entry.file.path)} if self.is_file and entry.file else {},
        )


def open_files(
    paths: Sequence[str | os.PathLike], known: Sequence[Entry]
) -> Steps[tuple[list[Entry], list[Loaded]]]:
    """An entry for each worm in the files and folders. A worm that is listed already keeps its entry."""
    yield Progress("Looking for worms", 0.0)
    entries = [_listed(known, file.path, file.index) or file_entry(file) for file in find_inputs(paths)]
    return entries, (yield from load_masks([entry for entry in entries if entry.file], label_binary=False))


def open_result(
    path: str | os.PathLike, known: Sequence[Entry], inputs: Path | None
) -> Steps[tuple[Result, Bound, list[Loaded]]]:
    """A saved result, with an entry for each worm that says whether its mask still fits."""
    yield Progress("Opening the result", 0.0)
    result = load(path, inputs=inputs)
    problems = yield from within(0.0, 0.5, check_inputs(result))
    worms: Bound = {}
    for name in dict.fromkeys(match.worm.file_name for match in result.matches):
        animals = tuple(match.worm for match in result.matches_in(name))
        worm = animals[0]
        yield Progress("Checking the open masks", 0.5)
        entry = _open_copy([entry for entry in known if entry not in worms], worm)
        if entry is None:
            entry = _saved_entry(worm)
            entry.outdated = problems.get(worm.name, "")
        worms[entry] = animals
    fitting = [entry for entry in worms if not entry.outdated]
    loaded = yield from within(0.5, 1.0, load_masks(fitting, label_binary=result.settings.label_binary))
    return result, worms, loaded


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
            loaded.append(Loaded(entry, data, source.data is None and not relabel))
    return loaded


def _stack(source: Input) -> Any:
    return open_mask(source.path) if source.data is None and source.path else as_stack(source.data)


def _listed(entries: Sequence[Entry], path: Path | None, index: int | None) -> Entry | None:
    for entry in entries:
        own, own_index = (entry.file.path, entry.file.index) if entry.file else (entry.path, entry.index)
        if own and path and os.path.realpath(own) == os.path.realpath(path) and own_index == index:
            return entry
    return None


def _open_copy(entries: Sequence[Entry], worm: Worm) -> Entry | None:
    """The entry whose layer holds just the mask that a saved worm was measured in."""
    path = Path(worm.source.path) if worm.source.path else None
    same_file = _listed(entries, path, worm.source.index)
    for entry in entries:
        layer = entry.layer or entry.origin
        if (
            layer
            and (entry is same_file or entry.title == worm.file_name)
            and not (entry.file and not entry.layer)
        ):
            data = load_mask(as_stack(voxels(layer)), entry.title, None if entry.layer else entry.index)
            if checksum(data) == worm.source.checksum:
                entry.outdated = ""
                return entry
    return None


def _saved_entry(worm: Worm) -> Entry:
    source = worm.source
    if source.path is None or not os.path.exists(source.path):
        return Entry(worms=(worm,))
    entry = file_entry(Input(worm.file_name, Path(source.path), index=source.index))
    size = Calibration(source.voxel_size, source.unit)
    if entry.file and entry.has_mask and size[:2] not in (entry.stated[:2], ((1, 1, 1), "")):
        entry.file = replace(entry.file, voxel_size=source.voxel_size, unit=source.unit)
    return entry
