"""Numbers as tables spell them: with decimal points or commas, and perhaps with grouped thousands."""

import re
from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from napari_greeda.core.errors import InputError
from napari_greeda.io.tables.text import Rows

_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "<na>", "-"}
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?", re.ASCII)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 may be just over one, or over a thousand
_GROUPED = {
    decimal: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{group} '’\u00a0\u202f]\d{{3}})+(\{decimal}\d*)?")  # noqa: RUF001
    for decimal, group in (".,", ",.")
}
_EXCEL_ROUNDS = 10**11  # from here on it saves 1.23457E+11 for an id


def decimal_mark(rows: Rows, coordinates: Sequence[int]) -> str:
    """The table's decimal mark, judged by its coordinates and, failing that, by its other columns."""
    for column in [*coordinates, *range(len(rows.header))]:
        for cell in (cell for cell in rows.column(column) if "." in cell or "," in cell):
            readings = [mark for mark in ".," if _plain(cell, mark)]
            if len(readings) == 1:
                return readings[0]
    usual = "," if rows.delimiter == ";" else "."
    cells = [(row, values[column]) for row, values in enumerate(rows.cells) for column in coordinates]
    unusual = [(row, cell) for row, cell in cells if _EITHER.fullmatch(cell) and usual not in cell]
    if not unusual:
        return usual
    if len(unusual) > 0.9 * len(cells):  # three decimals throughout
        return "." if usual == "," else ","
    row, cell = unusual[0]
    raise InputError(
        f"{rows.at(row)}: {cell!r} could have decimals or thousands. "
        "Save the table with decimal points and no thousands separator."
    )


def is_number(cell: str) -> bool:
    return any(_plain(cell, mark) for mark in ".,")


def floats(rows: Rows, column: int, mark: str) -> np.ndarray:
    """A column's numbers, with NaN where it has none."""
    values = np.full(len(rows.cells), np.nan)
    for row, cell in enumerate(rows.column(column)):
        if cell and (plain := _plain(cell, mark)):
            values[row] = float(plain)
        elif cell.lower() not in _MISSING:
            raise InputError(
                f"{rows.at(row)}: {rows.header[column]} is {cell[:40]!r}, which is not a number"
                f"{' with a decimal comma' if mark == ',' else ''}. Correct it, or delete the row."
            )
    values[np.isinf(values)] = np.nan
    return values


def labels(rows: Rows, column: int, mark: str) -> np.ndarray:
    """A column of ids, exactly: they may be too large for a float."""
    values = []
    for row, cell in enumerate(rows.column(column)):
        number = Decimal(_plain(cell, mark) or "0.5")
        if not -(2**63) <= number < 2**64 or number != int(number):
            raise InputError(
                f"{rows.at(row)}: the label {cell[:40]!r} is not a whole number of at most 64 bits. "
                "Give each nucleus an integer of its own."
            )
        if number >= _EXCEL_ROUNDS and int(number.as_tuple().exponent) > 0:
            raise InputError(
                f"{rows.at(row)}: the label {cell!r} has been rounded by a spreadsheet. "
                "Use the original table, or format the column as whole numbers."
            )
        values.append(int(number))
    unsigned = max(values, default=0) >= 2**63
    if unsigned and min(values) < 0:
        raise InputError(
            f"{rows.where} has both negative labels and labels above 2^63. Number the nuclei again."
        )
    return np.array(values, np.uint64 if unsigned else np.int64)


def _plain(cell: str, mark: str) -> str | None:
    """The cell as Python spells numbers, or None if it is not a number with this decimal mark."""
    if mark == "." and _PLAIN.fullmatch(cell):
        return cell
    cell = cell.replace("\u2212", "-").removeprefix("'")
    if _GROUPED[mark].fullmatch(cell):
        cell = re.sub(rf"[^\d+\-{mark}]", "", cell)
    elif mark == "," and "." in cell:
        return None
    cell = cell.replace(mark, ".")
    return cell if _PLAIN.fullmatch(cell) else None
