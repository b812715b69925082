"""The nuclei files of StarryNite and AceTree: t009-nuclei, or a zip of them."""

import re
import zipfile
from dataclasses import replace
from pathlib import Path

from napari_greeda.core.errors import InputError
from napari_greeda.io.limits import MAX_TABLE_BYTES, check_table
from napari_greeda.io.masks.stack import reading
from napari_greeda.io.tables.formats.rows import Rows, joined, tabulate
from napari_greeda.io.tables.formats.text import decode, read_text
from napari_greeda.io.tables.layout.numbers import is_number

STARRYNITE_SUFFIXES = ("-nuclei", ".zip")
# Columns 2 to 4 link the time points. Those without a heading here are not read.
_HEADER = ["label", "", "", "", "", "x (px)", "y (px)", "z (px)", "diameter (px)", "name", "weight"]
_STATUS, _NAME, _FORCED_NAME, _WIDEST = 1, 9, 14, 32
_MEMBER = re.compile(r"(?:.*/)?t(\d+)-nuclei")
_UNNAMED = re.compile(r"Nuc\d.*|nill")  # what the programs call a nucleus whose lineage they have lost


def read_starrynite(path: Path) -> Rows:
    """The living nuclei, under the headings of an ordinary table. A zip adds the column `time`."""
    if path.suffix.lower() != ".zip":
        text, guessed = read_text(path)
        return replace(_nuclei(text, str(path)), guessed_encoding=guessed)
    with reading(path, "a zip of nuclei files"), zipfile.ZipFile(path) as archive:
        members = {int(t[1]): one for one in archive.infolist() if (t := _MEMBER.fullmatch(one.filename))}
        check_table(sum(one.file_size for one in members.values()), MAX_TABLE_BYTES, "bytes", str(path))
        texts = {time: decode(archive.read(members[time]))[0] for time in sorted(members)}
    if not texts:
        raise InputError(f"{path} holds no nuclei files of AceTree, such as t001-nuclei. Unpack it.")
    parts = {str(time): _nuclei(text, f"{path}, time {time}") for time, text in texts.items()}
    return joined(parts, "time", str(path))


def holds_nuclei_files(path: Path) -> bool:
    try:
        with reading(path, "a zip"), zipfile.ZipFile(path) as archive:
            return any(map(_MEMBER.fullmatch, archive.namelist()))
    except InputError:
        return False


def _nuclei(text: str, where: str) -> Rows:
    delimiter = next((one for one in ";\t" if text.count(one) >= _NAME), ",")  # as a spreadsheet saves it
    rows = tabulate(text, _HEADER + [""] * (_WIDEST - len(_HEADER)), delimiter, where)
    rows = rows.keep(lambda row: any(row[_STATUS + 1 :]) or is_number(row[0]))  # without titles
    for index, row in enumerate(rows.cells):
        if not all(map(is_number, row[:_NAME])):
            raise InputError(
                f"{rows.at(index)} is not in StarryNite's format (index, status, three links, x, y, z, "
                "diameter, name, ...). Save it again, or give a CSV table with the headings z, y and x."
            )
        row[_NAME] = row[_FORCED_NAME] or ("" if _UNNAMED.fullmatch(row[_NAME]) else row[_NAME])
    living = rows.keep(lambda row: not row[_STATUS].startswith(("0", "-")))
    if len(living.cells) < len(rows.cells):
        return living.noting("Nuclei whose status says that they were deleted were left out.")
    return living
