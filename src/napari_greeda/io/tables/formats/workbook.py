"""Excel workbooks. Each sheet becomes text, so that it is read by the very rules that files are."""

import csv
import io
import warnings
import zipfile
from contextlib import closing
from pathlib import Path
from typing import Any

from napari_greeda.io.limits import MAX_TABLE_BYTES, MAX_TABLE_CELLS, MAX_TABLE_LINES, check_table
from napari_greeda.io.masks.stack import reading
from napari_greeda.io.optional import library

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
_MARKUP = 8  # how many times longer than its text a sheet's XML may be


def sheet_texts(path: Path) -> dict[str, str]:
    """Each sheet by its name, with tabs between the cells. A formula gives the value that was saved."""
    openpyxl = library("openpyxl", path)
    with reading(path, "a workbook"), path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # on styles and extensions, which do not matter here
        unpacked = sum(member.file_size for member in zipfile.ZipFile(file).infolist())
        check_table(unpacked, _MARKUP * MAX_TABLE_BYTES, "bytes", str(path))
        with closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book:
            return {sheet.title: _text(sheet, str(path)) for sheet in book.worksheets}


def _text(sheet: Any, where: str) -> str:
    sheet.reset_dimensions()  # some writers state a wrong size, which would cut rows off
    text, count = io.StringIO(), 0
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for number, row in enumerate(sheet.iter_rows(values_only=True)):
        count += len(row)
        check_table(number, MAX_TABLE_LINES, "lines", where)
        check_table(count, MAX_TABLE_CELLS, "values", where)
        writer.writerow(map(_cell, row))
    return text.getvalue()


def _cell(value: Any) -> str:
    return "" if value is None else " ".join(str(value).split())
