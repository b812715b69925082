"""A midline that the user wrote down, or corrected in an export's `midlines.csv`."""

import csv
from pathlib import Path

from napari_greeda.core.errors import InputError
from napari_greeda.io.atomic import PathLike
from napari_greeda.io.escaping import unescape
from napari_greeda.io.tables.text import read_text


def read_midline(path: PathLike, worm: str) -> list[list[str]]:
    """The z, y, x of each row, in order. Where there is a `worm` column, only this worm's rows count."""
    lines = read_text(Path(path))[0].splitlines()
    delimiter = max(",;\t", key=lines[0].count) if lines else ","
    header, *rows = [*csv.reader(lines, delimiter=delimiter)] or [[]]
    headings = [heading.strip().lower() for heading in header]
    if not {"x", "y"} <= {*headings}:
        raise InputError(f"{path} is not a midline. Give it the columns z, y and x, from nose to tail.")
    records = [dict(zip(headings, row, strict=False)) for row in rows if any(row)]
    if "worm" in headings:
        records = [record for record in records if unescape(record.get("worm", "")) == worm]
    if not records:
        raise InputError(f"{path} has no points for {worm}. Check the worm's name.")
    return [
        [record.get(axis, "").replace(",", ".") for axis in "zyx" if axis in headings] for record in records
    ]
