"""The point files of Vaa3D and VANO: .apo and .ano.txt."""

import itertools
import re
from dataclasses import replace
from pathlib import Path

from napari_greeda.io.numbers import is_number
from napari_greeda.io.text import DELIMITERS, TITLE_LINES, Rows, read_text, tabulate
from napari_greeda.matching.errors import InputError

VANO_SUFFIXES = (".ano.ano.txt", ".ano.txt", ".apo.txt", ".apo")
_COLUMNS = {
    0: "label",
    2: "name",
    4: "z (voxels)",
    5: "x (voxels)",
    6: "y (voxels)",
    8: "intensity",
    10: "volume",
}
_WIDTH = 32  # the format has 12 or 18 columns; the rest are not used
_NOT_A_NUCLEUS = re.compile(r"\*NOUSE\*.*|F([1-9]|10)", re.IGNORECASE)  # rejected regions, and landmarks


def read_vano(path: Path) -> Rows:
    """The rows that are nuclei, under the headings of an ordinary table."""
    text, guessed = read_text(path)
    lines = re.split(r"\r\n|\r|\n", text)
    for (first, line), delimiter in itertools.product(enumerate(lines[:TITLE_LINES]), DELIMITERS[:3]):
        cells = [cell.strip(' "') for cell in line.split(delimiter)]
        if len(cells) >= 7 and not cells[0].startswith("#") and sum(map(is_number, cells)) >= 3:
            body = [
                "" if row < first or line.lstrip(' "').startswith("#") else line
                for row, line in enumerate(lines)
            ]
            header = [_COLUMNS.get(column, "") for column in range(_WIDTH)]
            rows = replace(tabulate("\n".join(body), header, delimiter, str(path)), guessed_encoding=guessed)
            return rows.keep(lambda row: not _NOT_A_NUCLEUS.fullmatch(row[2]))
    raise InputError(
        f"{path} has no nuclei in the Vaa3D/VANO format (id, order, name, comment, z, x, y, ...). "
        "Save it again, or give a CSV table with the headings z, y and x."
    )
