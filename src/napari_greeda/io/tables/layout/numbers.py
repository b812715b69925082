"""Numbers as tables spell them: with decimal points or commas, and perhaps with grouped thousands."""

import re
from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from napari_greeda.core.errors import InputError
from napari_greeda.io.tables.formats.rows import Rows

MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "<na>", "<missing>", "missing", "-"}
_NOT_FINITE = re.compile(r"[+\-\u2212]?(inf|infinity|∞|nan(\(ind\))?|1[.,]#(inf|ind|qnan)0*)", re.IGNORECASE)
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?", re.ASCII)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 may be just over one, or over a thousand
_GROUPED = {
    decimal: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{group} '’\u00a0\u202f]\d{{3}})+(\{decimal}\d*)?")  # noqa: RUF001
    for decimal, group in (".,", ",.")
}
_NARROW = {0x2212: "-"} | {wide: chr(wide - 0xFEE0) for wide in range(0xFF0B, 0xFF1A)}  # full-width digits
_ACCOUNTING = re.compile(r"\((\d[\d.,]*)\)|(\d[\d.,]*)-")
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


def whole(cell: str) -> int | None:
    """The integer that a cell is with either decimal mark: 1.0 is one, and 1.004 is over a thousand."""
    readings = {float(plain) for mark in ".," if (plain := _plain(cell, mark))}
    integers = [int(number) for number in readings if number.is_integer()]
    return integers[0] if len(integers) == 1 else None


def floats(rows: Rows, column: int, mark: str) -> np.ndarray:
    """A column that must hold numbers, with NaN where it has none or an infinite one."""
    values, texts = floats_and_texts(rows, column, mark)
    if texts:
        raise InputError(
            f"{rows.at(texts[0])}: {rows.header[column][:40]} is {rows.cells[texts[0]][column][:40]!r}, "
            f"which is not a number{' with a decimal comma' * (mark == ',')}. Correct it, or delete the row."
        )
    return np.where(np.isinf(values), np.nan, values)


def floats_and_texts(rows: Rows, column: int, mark: str) -> tuple[np.ndarray, list[int]]:
    """A column's numbers, with NaN where it has none, and the rows that hold text instead."""
    cells = rows.column(column)
    if mark == "." and all(map(_PLAIN.fullmatch, cells)):  # as nearly always, and much quicker
        return np.array(list(map(float, cells))), []
    values, texts = np.full(len(cells), np.nan), []
    for row, cell in enumerate(cells):
        if cell and (plain := _plain(cell, mark)):
            values[row] = float(plain)
        elif cell.lower() in MISSING:
            continue
        elif _NOT_FINITE.fullmatch(cell):
            values[row] = np.inf
        else:
            texts.append(row)
    return values, texts


def labels(rows: Rows, column: int, mark: str) -> np.ndarray:
    """A column of ids, exactly: they may be too large for a float."""
    values = []
    for row, cell in enumerate(rows.column(column)):
        if len(cell) < 19 and cell.isascii() and cell.isdigit():
            values.append(int(cell))
            continue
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
    cell = cell.translate(_NARROW).removeprefix("'")
    if negative := _ACCOUNTING.fullmatch(cell):
        cell = f"-{negative[1] or negative[2]}"
    if _GROUPED[mark].fullmatch(cell):
        cell = re.sub(rf"[^\d+\-{mark}]", "", cell)
    elif mark == "," and "." in cell:
        return None
    cell = cell.replace(mark, ".")
    return cell if _PLAIN.fullmatch(cell) else None
