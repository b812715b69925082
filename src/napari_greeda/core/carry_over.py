"""What a new match keeps of an earlier one, though masks were repainted or are split differently."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from napari_greeda.core.edits import BeliefState, Edit, History, NucleusState
from napari_greeda.core.hints import Hint, file_of
from napari_greeda.core.wording import listed
from napari_greeda.core.worm import Worm

_State = TypeVar("_State", NucleusState, BeliefState)


def unchanged_rows(worm: Worm, earlier: Worm) -> np.ndarray:
    """For each nucleus, its row in the earlier worm, or -1 if it is new or has other voxels."""
    row_of = {label: row for row, label in enumerate(earlier.labels.tolist())}
    rows = np.array([row_of.get(label, -1) for label in worm.labels.tolist()], int)
    if worm.source.checksum and worm.source.checksum == earlier.source.checksum:
        return rows
    same = np.isclose(_in_voxels(worm), _in_voxels(earlier)[rows], rtol=1e-9, atol=1e-9, equal_nan=True)
    return np.where(same.all(1), rows, -1)


def fits_earlier_images(worm: Worm, earlier: Worm) -> bool:
    """Whether a mask was repainted or segmented anew, and is not another specimen's that has its name."""
    return worm.source.path == earlier.source.path or bool((unchanged_rows(worm, earlier) >= 0).any())


def with_earlier_measurements(worm: Worm, earlier: Worm) -> Worm:
    """Add the measurements that only the earlier worm has. Changed nuclei get NaN, and a note says so."""
    # `Settings.features` respells a column, which is then no other measurement.
    respelt = {name.casefold() for name in worm.measurements.keys() - earlier.measurements.keys()}
    lacking = [k for k in earlier.measurements if k not in worm.measurements and k.casefold() not in respelt]
    if not lacking:
        return worm
    rows = unchanged_rows(worm, earlier)
    kept = {name: np.where(rows >= 0, earlier.measurements[name][rows], np.nan) for name in lacking}
    notes = worm.notes
    if changed := worm.labels[rows < 0].tolist():
        notes += (
            f"These nuclei are new or changed, so they have no {listed(lacking)} until they are measured "
            f"again: {listed(changed)}.",
        )
    backgrounds = {name: level for name, level in earlier.backgrounds.items() if name in lacking}
    return replace(
        worm,
        measurements=earlier.measurements | kept | worm.measurements,  # in the earlier order
        backgrounds=backgrounds | worm.backgrounds,
        notes=notes,
    )


def carried_history(history: History, earlier: Sequence[Worm], worms: Sequence[Worm]) -> History:
    """A copy of the edits, in which each nucleus belongs to the worm that now has it."""
    files = {worm.name: worm.file_name for worm in earlier}
    owners = {(worm.file_name, label): worm.name for worm in worms for label in worm.labels.tolist()}
    return with_owners(history, lambda worm, label: owners.get((files.get(worm, ""), label), worm))


def with_owners(history: History, owner: Callable[[str, int], str]) -> History:
    """A copy of the edits, in which `owner` gives each nucleus's worm, from its earlier one and its label."""

    def moved(states: tuple[_State, ...]) -> tuple[_State, ...]:
        return tuple(replace(state, worm=owner(state.worm, state.label)) for state in states)

    def carried(edit: Edit) -> Edit:
        return replace(edit, nuclei=moved(edit.nuclei), beliefs=moved(edit.beliefs))

    return History([*map(carried, history.done)], [*map(carried, history.undone)], history.saved)


def carried_groups(
    groups: Mapping[str, str], earlier: Sequence[Worm], worms: Sequence[Worm]
) -> dict[str, str]:
    """Each worm's group: that of the earlier worm of its file with which it shares the most labels."""
    by_file = defaultdict(list)
    for worm in earlier:
        by_file[worm.file_name].append(worm)
    carried = {}
    for worm in worms:
        shared = {
            old.name: len({*old.labels.tolist()} & {*worm.labels.tolist()}) for old in by_file[worm.file_name]
        }
        if (name := max(shared, key=shared.__getitem__, default="")) in groups:
            carried[worm.name] = groups[name]
    return carried


def carried_hints(
    hints: Mapping[str, Hint], earlier: Mapping[str, Hint], files: Mapping[str, Worm], worms: Sequence[Worm]
) -> dict[str, Hint]:
    """The hints, with each midline that was drawn on one of the earlier `files` kept on its voxels."""
    sizes, carried = {worm.name: worm.source.voxel_size for worm in worms}, dict(hints)
    for name, hint in hints.items():
        file = file_of(name, sizes)
        if hint.midline and file in files and hint.midline == earlier.get(name, Hint()).midline:
            stretch = np.divide(sizes[file], files[file].source.voxel_size)
            carried[name] = replace(hint, midline=tuple(np.array(hint.midline) * stretch))
    return carried


def _in_voxels(worm: Worm) -> np.ndarray:
    """Each nucleus's centroid and volume, whatever the voxel size."""
    size, dimensions = worm.source.voxel_size, len(worm.source.shape) or 3
    return np.column_stack([worm.positions / size, worm.volumes / math.prod(size[-dimensions:])])
