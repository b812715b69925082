"""Tables of nuclei: one row a nucleus, from a file, a DataFrame or an array of coordinates."""

import contextlib
import hashlib
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from napari_greeda.core.errors import InputError
from napari_greeda.io.limits import check_nuclei
from napari_greeda.io.tables import columns, numbers
from napari_greeda.io.tables.text import Rows, read_rows
from napari_greeda.io.tables.vano import VANO_SUFFIXES, read_vano

TABLE_SUFFIXES = (*VANO_SUFFIXES, ".csv", ".tsv", ".txt", ".xls")  # Fiji calls its tab-separated text .xls
_SUMMARY_ROWS = {"mean", "sd", "min", "max", "total", "sum", "average"}
_NOT_MEASUREMENTS = {"", "cell", "confidence", "z", "y", "x", "volume", *columns.LABEL, *columns.NAME}
_NOT_MEASUREMENTS |= {*columns.WORM, *columns.FRAME}
_FARTHEST = 1e12  # squares of larger coordinates lose the distances between nuclei


@dataclass(frozen=True)
class Table:
    """A table's nuclei, in its own units unless `in_microns`."""

    labels: np.ndarray
    positions: np.ndarray  # (n, 3) or (n, 2)
    volumes: np.ndarray
    measurements: dict[str, np.ndarray] = field(default_factory=dict)
    in_microns: bool = False  # its headings state a unit of length
    in_voxels: bool = False  # its headings or its format say so
    volumes_in_microns: bool = False
    notes: tuple[str, ...] = ()

    def checksum(self) -> str:
        order = self.labels.argsort()
        geometry = np.nan_to_num(np.column_stack([self.positions, self.volumes])[order]) + 0.0
        return hashlib.sha256(
            self.labels[order].astype("<u8").tobytes() + geometry.astype("<f8").tobytes()
        ).hexdigest()


def has_coordinates(header: list[str]) -> bool:
    return bool(columns.coordinates(header))


def table_rows(path: Path) -> Rows:
    if path.name.lower().endswith(VANO_SUFFIXES):
        return read_vano(path)
    wanted = "coordinates (z, y and x; centroid-0, centroid-1, ...; or axis-0, axis-1, ...)"
    return read_rows(path, has_coordinates, wanted)


def frame_rows(frame: Any, where: str) -> Rows:
    """A DataFrame as text, so that it is read by the very rules that files are."""
    check_nuclei(len(frame), where)
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    header = [str(heading).strip() for heading in frame.columns]
    if not columns.coordinates(header):
        raise InputError(f"{where} has no columns of coordinates. Name them z, y and x.")
    text = frame.astype(object).where(frame.notna(), "")
    cells = [[str(cell).strip() for cell in row] for row in text.itertuples(index=False)]
    return Rows(where, header, cells, list(range(len(cells))), counted_in="row")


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


def nucleus_rows(rows: Rows) -> Rows:
    """Only the rows that are nuclei: not a row of units, nor the statistics that Fiji and people add."""
    axes = columns.coordinates(rows.header)
    if rows.cells and axes:
        units = rows.cells[0]
        header = [f"{h} ({unit.strip('()[]')})" for h, unit in zip(rows.header, units, strict=True)]
        if all(columns.parse(header[axis]).has_unit for axis in axes):
            header = [
                new if columns.parse(new).has_unit else old
                for new, old in zip(header, rows.header, strict=True)
            ]
            rows = replace(rows.keep(lambda row: row is not units), header=header)
    named = {0, columns.find(rows.header, columns.LABEL) or 0} - {columns.find(rows.header, columns.NAME)}
    return rows.keep(
        lambda row: not any(row[column].lower().rstrip(":") in _SUMMARY_ROWS for column in named)
    )


def parse_table(rows: Rows) -> Table:
    rows = nucleus_rows(rows)
    if not rows.cells:
        raise InputError(f"{rows.where} has no nuclei: there are no rows below its header. Save it again.")
    axes, notes = _axes(rows)
    check_nuclei(len(rows.cells), rows.where)
    mark = numbers.decimal_mark(rows, axes)
    headings = [columns.parse(rows.header[axis]) for axis in axes]
    positions = np.column_stack([numbers.floats(rows, axis, mark) for axis in axes])
    if (row := _first_unplaced(positions)) is not None:
        raise InputError(
            f"{rows.at(row)}: a coordinate is missing, NaN or out of range. Correct it, or delete the row."
        )
    factors = [heading.microns for heading in headings]
    if any(factors) and not all(factors):
        raise InputError(
            f"{rows.where} states a unit for only some of its coordinates. "
            "Put the unit in every heading, as in z (um), y (um), x (um)."
        )
    positions *= [factor or 1 for factor in factors]
    labels, label_column = read_labels(rows, mark)
    if label_column is None:
        notes += ("The table has no column of integer labels, so its rows were labelled from 1.",)
    volumes, size_column, volumes_in_microns = _volumes(rows, mark, len(axes), factors[-1])
    measurements = {}
    for column, heading in enumerate(rows.header):
        if column not in (*axes, label_column, size_column) and columns.key(heading) not in _NOT_MEASUREMENTS:
            with contextlib.suppress(InputError):  # a column of text
                if not np.isnan(values := numbers.floats(rows, column, mark)).all():
                    measurements[heading] = values
    in_voxels = all(heading.in_voxels for heading in headings)
    return Table(labels, positions, volumes, measurements, all(factors), in_voxels, volumes_in_microns, notes)


def read_labels(rows: Rows, mark: str) -> tuple[np.ndarray, int | None]:
    """The labels and their column, or the row numbers and None."""
    candidates = [columns.find(rows.header, [name]) for name in columns.LABEL]
    if not columns.key(rows.header[0]):  # the row numbers of Fiji and pandas
        candidates.append(0)
    # Fiji's Label column holds the image's title, so a column with no number at all is passed over.
    usable = (
        column
        for column in candidates
        if column is not None and any(map(numbers.is_number, rows.column(column)))
    )
    column = next(usable, None)
    if column is None:
        return np.arange(1, len(rows.cells) + 1), None
    _refuse_twins(rows, [column])
    labels = numbers.labels(rows, column, mark)
    seen: dict[int, int] = {}
    for row, label in enumerate(labels.tolist()):
        if (first := seen.setdefault(label, row)) != row:
            raise InputError(
                f"{rows.at(row)}: the label {label} is a duplicate of that in {rows.counted_in} "
                f"{rows.lines[first]}. Give each nucleus a label of its own, and each worm a file of its own."
            )
    return labels, column


def _axes(rows: Rows) -> tuple[list[int], tuple[str, ...]]:
    """The columns of the coordinates, once it is sure that the rows are of one worm at one time."""
    axes = columns.coordinates(rows.header)
    _refuse_twins(rows, axes)
    for column in (
        *axes[:-3],
        columns.find(rows.header, columns.WORM),
        columns.find(rows.header, columns.FRAME),
    ):
        if column is not None and (count := len(set(rows.column(column)) - {""})) > 1:
            raise InputError(
                f"{rows.where} holds several worms or time points: its column {rows.header[column]!r} has "
                f"{count} different values. Save each as a table of its own."
            )
    if len(axes) > 2:
        return axes[-3:], ()
    plane = columns.find(rows.header, ("z", "slice", "plane"))
    if plane is None or len(set(rows.column(plane))) == 1:
        return axes, ()
    return [plane, *axes], (
        f"The column {rows.header[plane]!r} was taken as z. Check that the voxel size suits it.",
    )


def _refuse_twins(rows: Rows, used: list[int]) -> None:
    for column in used:
        for other, heading in enumerate(rows.header):
            twin = heading and heading.casefold() == rows.header[column].casefold()
            if twin and rows.column(other) != rows.column(column):
                raise InputError(f"{rows.where} has two different columns called {heading!r}. Rename one.")


def _volumes(
    rows: Rows, mark: str, dimensions: int, length_unit: float | None
) -> tuple[np.ndarray, int | None, bool]:
    """The volumes, their column, and whether they are in microns."""
    column = columns.find(rows.header, columns.VOLUME + columns.DIAMETER)
    if column is None:
        return np.full(len(rows.cells), np.nan), None, False
    heading, sizes = columns.parse(rows.header[column]), numbers.floats(rows, column, mark)
    sizes[~((sizes > 0) & (sizes < _FARTHEST**2))] = np.nan  # 0 stands for "not measured"
    if heading.key in columns.DIAMETER:
        sizes = np.pi / (2 * dimensions) * sizes**dimensions
    counted = heading.in_voxels or "xel" in heading.key
    factor = heading.microns or (None if counted else length_unit)
    return sizes * (factor or 1) ** dimensions, column, factor is not None


def _first_unplaced(positions: np.ndarray) -> int | None:
    unplaced = np.flatnonzero(~(np.abs(positions) < _FARTHEST).all(1))
    return int(unplaced[0]) if len(unplaced) else None
