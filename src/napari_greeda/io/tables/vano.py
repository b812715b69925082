"""The point files of Vaa3D and VANO: .apo and .ano.txt."""

import itertools
import re
from dataclasses import replace
from pathlib import Path

from napari_greeda.core.errors import InputError
from napari_greeda.io.tables import columns
from napari_greeda.io.tables.numbers import is_number
from napari_greeda.io.tables.text import DELIMITERS, TITLE_LINES, Rows, read_text, tabulate

VANO_SUFFIXES = (".ano.ano.txt", ".ano.txt", ".apo.txt", ".apo")

# Our heading: its column in the format, and what the optional header calls it.
_COLUMNS = {
    "label": (0, ("n", "no")),
    "name": (2, ("name",)),
    "z (voxels)": (4, ("z",)),
    "x (voxels)": (5, ("x",)),
    "y (voxels)": (6, ("y",)),
    "intensity": (8, ("intensity", "meanintensity")),
    "volume": (10, ("volsize", "rgnsize")),
}
_NARROWEST, _WIDEST = 12, 32  # columns
_NOT_A_NUCLEUS = re.compile(r"\*NOUSE\*.*|F([1-9]|10)", re.IGNORECASE)  # rejected regions, and landmarks


def read_vano(path: Path) -> Rows:
    """The rows that are nuclei, under the headings of an ordinary table."""
    text, guessed = read_text(path)
    lines = text.split("\n")
    for (first, line), delimiter in itertools.product(enumerate(lines[:TITLE_LINES]), DELIMITERS[:3]):
        cells = [cell.strip(' "') for cell in line.split(delimiter)]
        if not _is_comment(line) and len(cells) >= 7 and sum(map(is_number, cells)) >= 3:
            header = _header([above.split(delimiter) for above in lines[:first]], len(cells), path)
            body = ["" if row < first or _is_comment(line) else line for row, line in enumerate(lines)]
            rows = replace(tabulate("\n".join(body), header, delimiter, str(path)), guessed_encoding=guessed)
            return _nuclei(rows)
    raise _not_vano(path, "it has no rows of nuclei")


def _nuclei(rows: Rows) -> Rows:
    name = columns.find(rows.header, columns.NAME)
    return rows.keep(lambda row: name is None or not _NOT_A_NUCLEUS.fullmatch(row[name]))


def _is_comment(line: str) -> bool:
    return line.lstrip(' "').startswith("#")


def _header(above: list[list[str]], width: int, path: Path) -> list[str]:
    """Go by the file's own header if it has one, since a spreadsheet may have moved the columns."""
    places: dict[str, int | None] = {heading: column for heading, (column, _) in _COLUMNS.items()}
    stated = next((cells for cells in above if {"z", "y", "x"} <= set(map(columns.key, cells))), None)
    if stated is not None:
        stated = [cell.strip(' "') for cell in stated]
        places = {heading: columns.find(stated, names) for heading, (_, names) in _COLUMNS.items()}
    elif width < _NARROWEST:
        raise _not_vano(path, f"its rows have {width} columns, not at least {_NARROWEST}")
    headings = {column: heading for heading, column in places.items()}
    return [headings.get(column, "") for column in range(_WIDEST)]


def _not_vano(path: Path, cause: str) -> InputError:
    return InputError(
        f"{path} is not in the Vaa3D/VANO format (id, order, name, comment, z, x, y, ...): {cause}. "
        "Save it again, or give a CSV table with the headings z, y and x."
    )
