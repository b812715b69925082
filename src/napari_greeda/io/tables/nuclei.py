"""Tables of nuclei: one row a nucleus, from a file, a DataFrame or an array of coordinates."""

import hashlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from napari_greeda.core.errors import InputError
from napari_greeda.core.wording import listed
from napari_greeda.io.limits import check_nuclei
from napari_greeda.io.tables.answers import Answers
from napari_greeda.io.tables.formats.data_frames import npy_rows
from napari_greeda.io.tables.formats.rows import NUMERIC, Rows
from napari_greeda.io.tables.formats.starrynite import STARRYNITE_SUFFIXES, read_starrynite
from napari_greeda.io.tables.formats.text import read_rows
from napari_greeda.io.tables.formats.vano import VANO_SUFFIXES, read_vano
from napari_greeda.io.tables.formats.workbook import WORKBOOK_SUFFIXES
from napari_greeda.io.tables.layout import columns, lengths, numbers
from napari_greeda.io.tables.layout.axis_columns import has_coordinates
from napari_greeda.io.tables.layout.roles import Layout, find_layout, nucleus_rows, read_labels

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".xls")  # Fiji calls its tab-separated text .xls
PROGRAM_SUFFIXES = (*VANO_SUFFIXES, *STARRYNITE_SUFFIXES)  # their columns are fixed
TABLE_SUFFIXES = (*PROGRAM_SUFFIXES, *WORKBOOK_SUFFIXES, *TEXT_SUFFIXES)
_NOT_MEASUREMENTS = {"", "cell", "confidence", "z", "y", "x", "volume", "sheet", *columns.LABEL}
_NOT_MEASUREMENTS |= {*columns.NAME, *columns.WORM, *columns.FRAME}
_NO_ANSWERS = Answers()


@dataclass(frozen=True)
class Table:
    """A table's nuclei, in microns where it states a unit of length, and otherwise as they stand."""

    labels: np.ndarray
    positions: np.ndarray  # (n, 3) or (n, 2)
    volumes: np.ndarray
    measurements: dict[str, np.ndarray] = field(default_factory=dict)
    in_microns: tuple[bool, ...] = (False,)  # for each axis
    in_voxels: bool = False  # its headings or its format say so of all the other axes
    volumes_in: str = "voxels"  # see `lengths.volumes`
    notes: tuple[str, ...] = ()

    def checksum(self) -> str:
        order = self.labels.argsort()
        geometry = np.nan_to_num(np.column_stack([self.positions, self.volumes])[order]) + 0.0
        return hashlib.sha256(
            self.labels[order].astype("<u8").tobytes() + geometry.astype("<f8").tobytes()
        ).hexdigest()


def table_rows(path: Path, answers: Answers = _NO_ANSWERS) -> Rows:
    """The rows of nuclei in a file of any format."""
    if path.name.lower().endswith(VANO_SUFFIXES):
        return read_vano(path)
    if path.name.lower().endswith(STARRYNITE_SUFFIXES):
        return read_starrynite(path)
    if path.suffix.lower() == ".npy":
        return npy_rows(path)

    def is_header(header: list[str]) -> bool:
        said = [answers.column(axis, header) for axis in "xy"]
        by_name = not any(heading.isdecimal() for axis in "xy" for heading in answers.headings(axis))
        return has_coordinates(header) or (by_name and None not in said and not NUMERIC.fullmatch(header[-1]))

    return nucleus_rows(read_rows(path, is_header, "coordinates (z, y and x)", guess=True))


def points_table(points: Any, where: str) -> Table:
    """Nuclei given as (n, 3) or (n, 2) coordinates. They are labelled from 1."""
    check_nuclei(len(points), where)
    try:
        positions = np.array(points, float)
    except (TypeError, ValueError):
        raise InputError(f"{where} holds something other than numbers. Give z, y, x coordinates.") from None
    if not len(positions):
        raise InputError(f"{where} has no nuclei. Give one row of coordinates for each.")
    if (row := _first_unplaced(positions)) is not None:
        raise InputError(
            f"{where}, row {row}: a coordinate is NaN or out of range. Correct it, or delete the row."
        )
    return Table(np.arange(1, len(positions) + 1), positions, np.full(len(positions), np.nan))


def table_layout(rows: Rows, answers: Answers) -> Layout:
    if not rows.cells:
        raise InputError(f"{rows.where} has no nuclei: there are no rows below its header. Save it again.")
    return find_layout(rows, answers)


def read_positions(rows: Rows, axes: list[int]) -> tuple[np.ndarray, str]:
    """The coordinates as they stand, and the table's decimal mark."""
    mark = numbers.decimal_mark(rows, axes)
    positions = np.column_stack([numbers.floats(rows, axis, mark) for axis in axes])
    if (row := _first_unplaced(positions)) is not None:
        raise InputError(
            f"{rows.at(row)}: a coordinate is missing, NaN or out of range. Correct it, or delete the row."
        )
    return positions, mark


def parse_table(rows: Rows, answers: Answers = _NO_ANSWERS) -> Table:
    layout = table_layout(rows, answers)
    check_nuclei(len(rows.cells), rows.where)
    positions, mark = read_positions(rows, layout.axes.columns)
    units, unit_notes = lengths.axis_units(rows, layout, answers)
    positions *= [unit.microns or 1 for unit in units]
    volumes, volumes_in = lengths.volumes(rows, layout, mark, units[-1])
    measurements, left_out = _measurements(rows, layout, mark)
    unlabelled = ("The table has no column of integer labels, so its rows were labelled from 1.",)
    notes = (*layout.axes.notes, *unlabelled * (layout.label is None), *unit_notes, *left_out, *rows.notes)
    return Table(
        read_labels(rows, layout.label, mark),
        positions,
        volumes,
        measurements,
        tuple(unit.microns is not None for unit in units),
        all(unit.has_unit for unit in units),
        volumes_in,
        (*notes, *layout.describe(rows)),
    )


def _measurements(rows: Rows, layout: Layout, mark: str) -> tuple[dict[str, np.ndarray], list[str]]:
    """Every other column that is mostly numbers, and notes on the values and columns that were not kept."""
    measurements, gapped, dropped = {}, [], []
    for column, heading in enumerate(rows.header):
        is_size = column == layout.size
        if column in (*layout.axes.columns, layout.label, layout.name):
            continue
        if columns.key(heading) in _NOT_MEASUREMENTS and not is_size:
            continue
        values, texts = numbers.floats_and_texts(rows, column, mark)
        count = np.count_nonzero(~np.isnan(values))
        if not is_size and (count <= len(texts) or heading in measurements):
            dropped += [heading] * bool(count)
            continue
        if texts or np.isinf(values).any():
            gapped.append(heading)
        if not is_size or columns.key(heading) in columns.RADIUS:
            measurements[heading] = np.where(np.isinf(values), np.nan, values)
    notes = [f"Values that are infinite or not numbers were left empty in: {listed(gapped)}."] * bool(gapped)
    if dropped:
        notes.append(f"Columns that are mostly text, or repeat a heading, were left out: {listed(dropped)}.")
    return measurements, notes


def _first_unplaced(positions: np.ndarray) -> int | None:
    unplaced = np.flatnonzero(~(np.abs(positions) < lengths.FARTHEST).all(1))
    return int(unplaced[0]) if len(unplaced) else None
