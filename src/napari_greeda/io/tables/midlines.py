"""A midline that the user wrote down, or corrected in an export's `midlines.csv`."""

from pathlib import Path

import numpy as np

from napari_greeda.core.errors import InputError
from napari_greeda.io.atomic import PathLike
from napari_greeda.io.escaping import unescape
from napari_greeda.io.tables.answers import Answers, TableQuestion
from napari_greeda.io.tables.formats.text import read_rows
from napari_greeda.io.tables.layout import columns
from napari_greeda.io.tables.layout.axis_columns import find_axes, has_coordinates
from napari_greeda.io.tables.layout.roles import nucleus_rows
from napari_greeda.io.tables.nuclei import read_positions


def read_midline(path: PathLike, worm: str) -> list[list[float]]:
    """The z, y, x of each row, in order. Where there is a `worm` column, only this worm's rows count."""
    rows = nucleus_rows(read_rows(Path(path), has_coordinates, "a midline's z, y and x, from nose to tail"))
    if (column := columns.find(rows.header, columns.WORM)) is not None:
        rows = rows.keep(lambda row: unescape(row[column]) == worm)
    if not rows.cells:
        raise InputError(f"{path} has no points for {worm}. Check the worm's name.")
    try:
        axes = find_axes(rows, Answers()).columns[-3:]
    except TableQuestion as unclear:  # the answers in the settings are about tables of nuclei
        raise InputError(f"{unclear.question} Head the midline's columns z, y and x.") from None
    units = [columns.parse(rows.header[axis]) for axis in axes]
    if any(unit.in_voxels for unit in units):
        raise InputError(f"{path} is in voxels. Give the midline in the units of matches.csv.")
    return (read_positions(rows, axes)[0] * np.array([unit.microns or 1 for unit in units])).tolist()
