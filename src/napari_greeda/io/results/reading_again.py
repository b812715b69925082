"""Reading a result's worms for another match, with what was painted and measured in them."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from napari_greeda.core.carry_over import with_earlier_measurements
from napari_greeda.core.errors import InputError
from napari_greeda.core.progress import Progress, Steps
from napari_greeda.core.result import Result
from napari_greeda.core.settings import Settings
from napari_greeda.core.worm import Worm
from napari_greeda.io.cohort.all_worms import read_worms
from napari_greeda.io.cohort.inputs import Input
from napari_greeda.io.results.kept_masks import is_kept
from napari_greeda.io.results.measuring import measured_again
from napari_greeda.io.results.moved_inputs import FOUND_BY_CONTENT


def inputs_of(result: Result) -> list[Input | Worm]:
    """What a result was matched from, to match it again. A worm that had no file is taken as it is."""
    worms = result.whole_files().values()
    for worm in worms:
        if worm.source.path is not None and not os.path.exists(worm.source.path):
            raise InputError(
                f"{worm.source.path}, the {worm.source.kind} of {worm.name}, is missing. Put it back, say "
                "where it is now (--inputs), or give the worms that remain."
            )
    return [worm if worm.source.path is None else _input_of(worm) for worm in worms]


def with_painting(
    worms: Sequence[Worm], inputs: Sequence[Input], previous: Result, settings: Settings
) -> Steps[list[Worm]]:
    """The worms, with each painted mask that a result has kept in place of the file that was painted over."""
    before, read = previous.whole_files(), {worm.name: worm for worm in worms}
    for given in inputs:
        worm, painted_over = read[given.name], previous.painted_over.get(given.name, ())
        if given.data is None and worm.source.checksum in painted_over and is_kept(before[worm.name].source):
            copy = replace(_input_of(before[worm.name]), images=given.images)
            note = f"Its painted mask {copy.path} is missing, so {given.path} was matched."
            if os.path.exists(copy.path or ""):
                (worm,) = yield from read_worms([copy], settings)
                note = (
                    f"Its painted mask {copy.path} was matched, in place of {given.path}. "
                    "To do without the painting, match afresh."
                )
            read[given.name] = replace(worm, notes=(*worm.notes, note))
    return [*read.values()]


def with_measurements(
    worms: Sequence[Worm], inputs: Sequence[Input], earlier: Result, settings: Settings
) -> Steps[list[Worm]]:
    """The worms with an earlier result's measurements, which are taken again where a mask has changed."""
    before, arrays = earlier.whole_files(), {given.name: given.data for given in inputs}
    measured = []
    for index, worm in enumerate(worms):
        if old := before.get(worm.name):
            yield Progress("Keeping the measurements", index / len(worms))
            images, mask = earlier.images.get(worm.name, {}), arrays.get(worm.name)
            worm = measured_again(worm, old, images, mask, label_binary=settings.label_binary)
            worm = with_earlier_measurements(worm, old)
            if worm.source.path == old.source.path:  # it may be a backup, so the choice is said again
                found = [note for note in old.notes if note.endswith(FOUND_BY_CONTENT)]
                worm = replace(worm, notes=tuple(dict.fromkeys([*worm.notes, *found[-1:]])))
        measured.append(worm)
    return measured


def _input_of(worm: Worm) -> Input:
    source = worm.source
    given = Input(worm.name, Path(source.path or ""), index=source.index, part=source.part)
    if source.kind == "mask" and (source.unit or source.voxel_size != (1, 1, 1)):  # a layer's, perhaps
        return replace(given, voxel_size=source.voxel_size, unit=source.unit)
    return given
