"""The point files of Vaa3D and VANO: .apo, .ano.txt and .marker."""

import itertools
import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from napari_greeda.core.errors import InputError
from napari_greeda.io.tables.formats.header import TITLE_LINES
from napari_greeda.io.tables.formats.rows import DELIMITERS, Rows, tabulate
from napari_greeda.io.tables.formats.text import read_text
from napari_greeda.io.tables.layout import columns
from napari_greeda.io.tables.layout.numbers import is_number

VANO_SUFFIXES = (".ano.ano.txt", ".ano.txt", ".apo.txt", ".apo", ".marker")


class _Format(NamedTuple):
    title: str
    narrowest: int  # columns
    # Our heading: its column in the format, and what the optional header calls it.
    columns: dict[str, tuple[int, tuple[str, ...]]]


_POINT_CLOUD = _Format(
    "Vaa3D/VANO format (id, order, name, comment, z, x, y, ...)",
    12,
    {
        "label": (0, ("n", "no")),
        "name": (2, ("name",)),
        "z (voxels)": (4, ("z",)),
        "x (voxels)": (5, ("x",)),
        "y (voxels)": (6, ("y",)),
        "intensity": (8, ("intensity", "meanintensity")),
        "volume": (10, ("volsize", "rgnsize")),
    },
)
_MARKERS = _Format(
    "format of Vaa3D's markers (x, y, z, radius, shape, name, ...)",
    3,
    {
        "x (voxels)": (0, ("x",)),
        "y (voxels)": (1, ("y",)),
        "z (voxels)": (2, ("z",)),
        "radius": (3, ("radius",)),
        "name": (5, ("name",)),
    },
)
_WIDEST = 32  # columns
_NOT_A_NUCLEUS = re.compile(r"\*NOUSE\*.*|F([1-9]|10)", re.IGNORECASE)  # rejected regions, and landmarks


def read_vano(path: Path) -> Rows:
    """The rows that are nuclei, under the headings of an ordinary table."""
    kind = _MARKERS if path.suffix.lower() == ".marker" else _POINT_CLOUD
    text, guessed = read_text(path)
    lines = text.split("\n")
    delimiters = (*DELIMITERS[1:3], ",")  # beside the others, a comma is a decimal one
    for (first, line), delimiter in itertools.product(enumerate(lines[:TITLE_LINES]), delimiters):
        cells = [cell.strip(' "') for cell in line.split(delimiter)]
        if not _is_comment(line) and len(cells) >= min(7, kind.narrowest) and sum(map(is_number, cells)) >= 3:
            header = _header(kind, [above.split(delimiter) for above in lines[:first]], len(cells), path)
            body = ["" if row < first or _is_comment(line) else line for row, line in enumerate(lines)]
            rows = replace(tabulate("\n".join(body), header, delimiter, str(path)), guessed_encoding=guessed)
            rows = _headed(rows)
            return rows if kind is _MARKERS else _nuclei(rows)
    raise _not_vano(kind, path, "it has no rows of nuclei")


def _headed(rows: Rows) -> Rows:
    """Without the columns that are not read, lest the first be taken for the rows' numbers."""
    kept = [column for column, heading in enumerate(rows.header) if heading]
    return replace(
        rows, header=[*filter(None, rows.header)], cells=[[row[at] for at in kept] for row in rows.cells]
    )


def _nuclei(rows: Rows) -> Rows:
    name = columns.find(rows.header, columns.NAME)
    return rows.keep(lambda row: name is None or not _NOT_A_NUCLEUS.fullmatch(row[name]))


def _is_comment(line: str) -> bool:
    return line.lstrip(' "').startswith("#")


def _header(kind: _Format, above: list[list[str]], width: int, path: Path) -> list[str]:
    """Go by the file's own header if it has one, since a spreadsheet may have moved the columns."""
    places: dict[str, int | None] = {heading: column for heading, (column, _) in kind.columns.items()}
    headers = [cells for cells in above if {"z", "y", "x"} <= set(map(columns.key, cells))]
    if headers:
        stated = [cell.strip(' "') for cell in max(headers, key=len)]
        places = {heading: columns.find(stated, names) for heading, (_, names) in kind.columns.items()}
    elif width < kind.narrowest:
        raise _not_vano(kind, path, f"its rows have {width} columns, not at least {kind.narrowest}")
    headings = {column: heading for heading, column in places.items()}
    return [headings.get(column, "") for column in range(_WIDEST)]


def _not_vano(kind: _Format, path: Path, cause: str) -> InputError:
    return InputError(
        f"{path} is not in the {kind.title}: {cause}. "
        "Save it again, or give a CSV table with the headings z, y and x."
    )
