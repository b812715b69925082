"""Which rows of a table are nuclei, and what each column is taken for."""

import re
from dataclasses import dataclass, replace

import numpy as np

from napari_greeda.core.errors import InputError
from napari_greeda.io.tables.answers import SIZES, Answers, TableQuestion
from napari_greeda.io.tables.formats.rows import NUMERIC, Rows
from napari_greeda.io.tables.layout import columns, numbers
from napari_greeda.io.tables.layout.axis_columns import Axes, find_axes
from napari_greeda.io.tables.layout.splitting import likely_split, refuse_several

_SUMMARY_ROWS = {"mean", "sd", "min", "max", "total", "sum", "average"}
_MORE_HEADER_ROWS = 5
_SIZES = dict(zip(SIZES, (columns.VOLUME, columns.DIAMETER, columns.RADIUS), strict=True))
_PROSE = re.compile(r"[^\W\d]{2}:? [^\W\d]{2}")
_NOT_A_NAME = re.compile(r"ID\d+|.*\.\w{2,4}(:.*)?")  # TrackMate's stand-ins, and Fiji's image titles


@dataclass(frozen=True)
class Layout:
    axes: Axes  # at most three
    label: int | None
    name: int | None
    size: int | None
    size_role: str  # one of `SIZES`

    def describe(self, rows: Rows) -> tuple[str, ...]:
        """Which columns were taken for what, unless each is headed by just that."""
        roles = dict(zip("zyx"[-len(self.axes.columns) :], self.axes.columns, strict=True))
        others = {"label": self.label, self.size_role: self.size}
        roles |= {role: column for role, column in others.items() if column is not None}
        headings = {role: columns.parse(rows.header[column]) for role, column in roles.items()}
        if all(heading.key == role and not heading.remark for role, heading in headings.items()):
            return ()
        maker = f", in the order of {self.axes.maker}" * bool(self.axes.maker)
        taken = ", ".join(f"{role} = {rows.header[at] or f'column {at + 1}'}" for role, at in roles.items())
        return (f"Its columns were taken thus{maker}: {taken}.",)


def find_layout(rows: Rows, answers: Answers) -> Layout:
    """The layout of a table of one specimen at one time."""
    axes = find_axes(rows, answers)
    refuse_several(rows, axes.columns[:-3], answers)
    axes = axes._replace(columns=axes.columns[-3:])
    _refuse_twins(rows, axes.columns)
    role, size = _size(rows, answers)
    keys = {columns.parse(heading).key for heading in rows.header}
    if "celltime" in keys or (keys >= {"cell", "time", "size"} and keys & {"blot", "gweight"}):  # AceTree
        axes = axes._replace(in_voxels=True)
        if size is not None and columns.key(rows.header[size]) == "size" and not answers.headings("volume"):
            role = "diameter"
    label = label_column(rows, answers, axes.columns)
    return Layout(axes, label, name_column(rows, answers), None if size in axes.columns else size, role)


def nucleus_rows(rows: Rows) -> Rows:
    """Without further rows of headings, whose units go to the header, a footer, and Fiji's statistics."""
    top = rows.cells[: _MORE_HEADER_ROWS + 1]
    counts = [sum(bool(NUMERIC.fullmatch(cell)) for cell in row) for row in top]
    start = next((index for index, count in enumerate(counts) if count), 0)
    # Above a single column of numbers, a row without any may be a nucleus that lacks its label.
    if start and (counts[start] > 1 or all(_like_header(row, rows.header) for row in top[:start])):
        header = rows.header
        for row in top[:start]:
            header = [_with_unit(heading, cell) for heading, cell in zip(header, row, strict=True)]
        if header == rows.header:
            rows = rows.noting(f"Rows without any number below its header were passed over ({start}).")
        rows = replace(rows, header=header, cells=rows.cells[start:], lines=rows.lines[start:])
    end = len(rows.cells)
    while end > 1 and len(filled := [*filter(None, rows.cells[end - 1])]) == 1 and _PROSE.search(filled[0]):
        end -= 1
    if end < len(rows.cells):
        rows = rows.noting(
            f"The text below its last row was passed over, from {rows.counted_in} {rows.lines[end]}."
        )
        rows = replace(rows, cells=rows.cells[:end], lines=rows.lines[:end])
    named = {0, columns.find(rows.header, columns.LABEL) or 0} - {columns.find(rows.header, columns.NAME)}
    return rows.keep(
        lambda row: not any(row[column].lower().rstrip(":") in _SUMMARY_ROWS for column in named)
    )


def label_column(rows: Rows, answers: Answers, taken: list[int]) -> int | None:
    if (said := answers.column("label", rows.header)) is not None or answers.denies("label"):
        return said
    candidates = [columns.find(rows.header, [name]) for name in columns.LABEL]
    if not columns.key(rows.header[0]):  # the row numbers of Fiji and pandas
        candidates.append(0)
    # Fiji's Label column holds the image's title, so a column with no number at all is passed over.
    usable = (column for column in candidates if column is not None and column not in taken)
    return next((column for column in usable if any(map(numbers.is_number, rows.column(column)))), None)


def name_column(rows: Rows, answers: Answers) -> int | None:
    if (said := answers.column("name", rows.header)) is not None or answers.denies("name"):
        return said
    if (named := columns.find(rows.header, columns.NAME)) is not None:
        return named
    for column in (columns.find(rows.header, [name]) for name in columns.NAME_IF_TEXT):
        cells = [] if column is None else rows.column(column)
        cells = [cell for cell in cells if cell.lower() not in numbers.MISSING]
        if cells and not any(map(numbers.is_number, cells)) and not all(map(_NOT_A_NAME.fullmatch, cells)):
            return column
    return None


def read_labels(rows: Rows, column: int | None, mark: str) -> np.ndarray:
    """The labels in a column or, without one, the row numbers."""
    if column is None:
        return np.arange(1, len(rows.cells) + 1)
    _refuse_twins(rows, [column])
    labels = numbers.labels(rows, column, mark)
    seen: dict[int, int] = {}
    for row, label in enumerate(labels.tolist()):
        if (first := seen.setdefault(label, row)) != row:
            cause = f"{rows.at(row)}: the label {label} is a duplicate of that in {rows.counted_in} "
            cause += f"{rows.lines[first]}. Give each nucleus a label of its own"
            if (split := likely_split(rows, column)) is not None:
                question = f"{cause}. Or does the column {rows.heading(split)[:40]!r} tell specimens apart?"
                raise TableQuestion(question, rows, split_by=rows.heading(split))
            raise TableQuestion(f"{cause}, or number the rows instead.", rows, {"label": "none"})
    return labels


def _size(rows: Rows, answers: Answers) -> tuple[str, int | None]:
    said = [(role, answers.column(role, rows.header)) for role in SIZES]
    denied = any(map(answers.denies, SIZES))
    found = [] if denied else [(role, columns.find(rows.header, _SIZES[role])) for role in SIZES]
    return next(((role, column) for role, column in said + found if column is not None), ("volume", None))


def _like_header(row: list[str], header: list[str]) -> bool:
    again = (
        columns.key(heading) in columns.key(cell)
        for heading, cell in zip(header, row, strict=True)
        if heading
    )
    return any(again) or all(cell in ("", "-") or cell[0] in "([" for cell in row)


def _with_unit(heading: str, below: str) -> str:
    if columns.parse(heading).has_unit or len(below) < 2 or not columns.unit_of(below).has_unit:
        return heading
    unit = re.split(r"[(\[ _]", below.strip("()[]"))[-1]
    return f"{heading} ({unit})"


def _refuse_twins(rows: Rows, used: list[int]) -> None:
    for column in used:
        for other, heading in enumerate(rows.header):
            twin = heading and heading.casefold() == rows.header[column].casefold()
            if twin and rows.column(other) != rows.column(column):
                raise InputError(f"{rows.where} has two different columns called {heading!r}. Rename one.")
