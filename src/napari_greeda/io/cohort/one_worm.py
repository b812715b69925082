"""From one input to one worm, in physical units."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from napari_greeda.core.errors import InputError
from napari_greeda.core.settings import Settings
from napari_greeda.core.units import MICRONS, Calibration, size_text
from napari_greeda.core.worm import Source, Worm
from napari_greeda.io.cohort.inputs import Input
from napari_greeda.io.cohort.split_tables import input_rows
from napari_greeda.io.masks.intensity import with_intensities
from napari_greeda.io.masks.mask_formats import (
    as_labels,
    as_stack,
    load_mask,
    mask_shape,
    measure_mask,
    open_mask,
    reading_notes,
)
from napari_greeda.io.masks.scan import checksum
from napari_greeda.io.masks.stack import Stack
from napari_greeda.io.tables.answers import Answers
from napari_greeda.io.tables.nuclei import Table, parse_table, points_table

_CUBES = (1.0, 1.0, 1.0)


def current_checksum(source: Source, settings: Settings | None = None) -> str:
    """The checksum that a worm's file has now."""
    given = Input("", Path(source.path or ""), part=source.part)
    if source.kind == "mask":
        return checksum(load_mask(open_mask(given.address), given.where, source.index))
    answers = Answers.of(settings)
    table = parse_table(input_rows(given, answers), answers)
    # The version that saved the result may not have known the heading of the sizes.
    unsized = replace(table, volumes=table.volumes * np.nan).checksum()
    return unsized if unsized == source.checksum else table.checksum()


def open_input(given: Input, settings: Settings) -> Stack:
    """A mask's header, checked, with the voxel size that counts."""
    stack = open_mask(given.address) if given.data is None else as_stack(given.data)
    mask_shape(stack, given.where, given.index)
    if (stated := _stated(given, settings)).voxel_size:
        return replace(stack, calibration=stated)
    if given.data is not None and given.path is not None:
        try:
            return replace(stack, calibration=open_mask(given.address).calibration)
        except InputError:  # the array is what counts, and its file may be gone, or in any format
            return stack
    return stack


def mask_worm(
    given: Input,
    stack: Stack,
    settings: Settings,
    usual: Calibration | None,
    pause: Callable[[], None],
) -> Worm:
    """Measure a mask. `usual` is the voxel size of the other worms, for a mask that has none."""
    calibration = stack.calibration if stack.voxel_size else _assumed(usual)
    data = load_mask(stack, given.where, given.index)
    found = measure_mask(data, given.where, label_binary=settings.label_binary, pause=pause)
    size, moments = np.array(calibration.voxel_size or _CUBES), found.moments
    radii = np.full((len(moments.labels), 3), np.nan)
    radii[:, : data.ndim] = moments.radii(size, data.ndim)
    notes = (*calibration.notes, *reading_notes(stack, given.index), *found.notes)
    worm = Worm(
        given.name,
        moments.labels.astype(np.int64) if moments.labels[-1] < np.uint64(2**63) else moments.labels,
        moments.centroids() * size,
        moments.counts * size[-data.ndim :].prod(),
        radii,
        source=_source(given, found.checksum, data.shape, calibration),
        notes=notes,
    )
    if not given.images:
        return worm
    labelled = as_labels(data, given.where, label_binary=True) if found.relabelled else data
    return with_intensities(worm, labelled, given.images)


def table_worm(given: Input, settings: Settings, usual: Calibration | None) -> Worm:
    """Read a table or an array of coordinates."""
    if given.images:
        raise InputError(f"{given.where} is not a mask, so images cannot be measured in it. Give its mask.")
    answers, stated = Answers.of(settings), _stated(given, settings)
    if given.kind == "points":
        table = points_table(given.data, given.where)
    else:
        table = parse_table(input_rows(given, answers), answers)
    calibration = _table_calibration(table, stated, usual)
    if any(table.in_microns) and not calibration.unit:
        raise InputError(
            f"In {given.where}, only some coordinates are in a unit of length, and the others count voxels. "
            'Set "Voxel size" (--voxel-size, or voxel_size=).'
        )
    count, dimensions = table.positions.shape
    size = np.array(calibration.voxel_size or stated.voxel_size or _CUBES)[-dimensions:]
    positions = np.zeros((count, 3))
    positions[:, -dimensions:] = table.positions * np.where(table.in_microns, 1, size)
    volume = {"microns": 1, "voxels": size.prod(), "pixels": size[-1] ** dimensions}[table.volumes_in]
    return Worm(
        given.name,
        table.labels,
        positions,
        table.volumes * volume,
        np.full((count, 3), np.nan),
        table.measurements,
        source=_source(given, table.checksum(), (), calibration),
        notes=(*table.notes, *calibration.notes),
    )


def _stated(given: Input, settings: Settings) -> Calibration:
    if settings.voxel_size:
        return Calibration(settings.voxel_size, MICRONS)
    if given.voxel_size is None:
        return Calibration()
    try:
        return Calibration(replace(settings, voxel_size=given.voxel_size).voxel_size, given.unit)
    except InputError as error:
        raise InputError(f"{given.where}: {error}") from None


def _assumed(usual: Calibration | None) -> Calibration:
    if usual is None or usual.voxel_size is None:
        return Calibration(
            notes=("No voxel size is stated, so voxels were taken to be cubes. Set it if they are not.",)
        )
    size = size_text(usual.voxel_size) + " microns" * bool(usual.unit)
    return usual._replace(
        notes=(f"No voxel size is stated, so that of the other worms was assumed: {size}.",)
    )


def _table_calibration(table: Table, stated: Calibration, usual: Calibration | None) -> Calibration:
    if all(table.in_microns):
        note = "It states a unit of length, so the voxel size was not applied to its coordinates."
        return Calibration(None, MICRONS, (note,) if stated.voxel_size else ())
    if stated.voxel_size:
        note = "Its coordinates were taken to be in voxels, and multiplied by the voxel size."
        return stated._replace(notes=() if table.in_voxels else (note,))
    if table.in_voxels:
        return _assumed(usual)
    note = "Its coordinates have no unit, so they were taken as they stand, with equal steps in z, y and x."
    # Cubes are expected of a cohort that has no unit anywhere.
    return Calibration(notes=(note,) if usual or table.volumes_in == "microns" else ())


def _source(given: Input, digest: str, shape: tuple[int, ...], calibration: Calibration) -> Source:
    path = None if given.path is None else str(Path(given.path).absolute())
    size = calibration.voxel_size or _CUBES
    return Source(given.kind, path, given.index, digest, shape, size, calibration.unit, part=given.part)
