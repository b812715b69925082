"""Why a file in a folder of worms is not one. A damaged worm is no stray: it is refused when it is read."""

import os
import re
from pathlib import Path

from napari_greeda.core.errors import InputError
from napari_greeda.io.masks.formats.tiff import software
from napari_greeda.io.masks.formats.vaa3d import is_bare_voxels
from napari_greeda.io.tables.formats.header import find_header, guess_header
from napari_greeda.io.tables.formats.starrynite import holds_nuclei_files
from napari_greeda.io.tables.formats.text import read_text
from napari_greeda.io.tables.formats.workbook import WORKBOOK_SUFFIXES, sheet_texts
from napari_greeda.io.tables.layout.axis_columns import has_coordinates
from napari_greeda.io.tables.nuclei import TEXT_SUFFIXES

EXPORT_SOFTWARE = "napari-greeda export"
UNKNOWN = "in a format that is not read"
PICKLES = "Cellpose pickles"
UNCLEAR = "tables whose coordinates are not clear (give them by name to be asked)"
_NO_TABLE = "not tables of nuclei (no z, y, x headings)"
_LITTER = re.compile(r"thumbs\.db|desktop\.ini|__MACOSX|Icon\r|.*\.(companion\.ome|greeda)", re.IGNORECASE)
_VOXELS = re.compile(r"(.+)\.z?raw(\.gz|\.bz2)?")
_OURS = "earlier output"
_OUR_HEADERS = re.compile(
    r"worm.label.cell.name.confidence|worm.nuclei.matched|worm.point.z.y.x\s|cell.name.(?!.*\bx\b)"
)


def goes_without_saying(path: Path) -> bool:
    """What systems leave in folders, our own results, and the second file of a format that has two."""
    if (
        path.name.startswith((".", "~$"))
        or _LITTER.fullmatch(path.name)
        or os.path.exists(path / "result.greeda")
    ):
        return True
    voxels = _VOXELS.fullmatch(path.name)
    return voxels is not None and any(path.with_name(voxels[1] + end).exists() for end in (".mhd", ".nhdr"))


def stray(path: Path, suffix: str) -> str:
    """The reason to skip a file that has a worm's extension, if there is one."""
    if path.name.lower().endswith("_seg.npy") and _holds_objects(path):
        return PICKLES
    if "tif" in suffix and software(path) == EXPORT_SOFTWARE:
        return _OURS
    if is_bare_voxels(path):
        return UNKNOWN
    if suffix == ".zip":
        return "" if holds_nuclei_files(path) else UNKNOWN
    return _stray_table(path, suffix) if suffix in (*TEXT_SUFFIXES, *WORKBOOK_SUFFIXES) else ""


def _stray_table(path: Path, suffix: str) -> str:
    try:
        texts = [*sheet_texts(path).values()] if suffix in WORKBOOK_SUFFIXES else [read_text(path)[0]]
    except InputError as error:
        if isinstance(error.__cause__, ImportError):  # it may be a list of strains, which must stop nothing
            return "workbooks, which need a missing library (pip install openpyxl)"
        return "" if suffix in (".csv", ".tsv") else _NO_TABLE  # odd for a table, but not for notes
    if any(map(_OUR_HEADERS.match, texts)):
        return _OURS
    if any(find_header(text, has_coordinates) for text in texts):
        return ""
    return UNCLEAR if any(map(guess_header, texts)) else _NO_TABLE


def _holds_objects(path: Path) -> bool:
    with path.open("rb") as file:
        return b"'|O'" in file.read(128)
