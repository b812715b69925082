"""DataFrames and .npy files of coordinates as text, to be read by the very rules that files are."""

from pathlib import Path
from typing import Any

from napari_greeda.core.errors import InputError
from napari_greeda.io.limits import MAX_TABLE_CELLS, check_nuclei, check_table
from napari_greeda.io.masks.mask_formats import open_mask
from napari_greeda.io.masks.stack import reading
from napari_greeda.io.tables.formats.rows import Rows

_WIDEST = 8  # columns; fractions in a wider array are a picture


def frame_rows(frame: Any, where: str) -> Rows:
    check_table(frame.size, MAX_TABLE_CELLS, "values", where)
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    header = [str(heading).strip() for heading in frame.columns]
    text = frame.astype(object).where(frame.notna(), "")
    cells = [[str(cell).strip() for cell in row] for row in text.itertuples(index=False)]
    if not header:
        raise InputError(f"{where} has no columns. Give it z, y and x.")
    return Rows(where, header, cells, list(range(len(cells))), counted_in="row")


def holds_points(path: Path) -> bool:
    """Whether a file is a NumPy array of coordinates, as opposed to a mask."""
    if path.suffix.lower() != ".npy":
        return False
    try:
        stack = open_mask(path)
    except InputError:  # said when it is read as a mask
        return False
    shape = stack.shape
    if len(shape) == 2:
        return shape[1] in (2, 3) or (stack.dtype.kind == "f" and min(shape) <= _WIDEST)
    return len(shape) == 1 and bool(stack.dtype.names)


def npy_rows(path: Path) -> Rows:
    stack = open_mask(path)
    check_nuclei(stack.shape[0], str(path))
    width = stack.shape[-1]
    if not stack.dtype.names and width > _WIDEST:
        raise InputError(f"{path} has the shape {stack.shape}. Give one row of z, y, x for each nucleus.")
    with reading(path, "a NumPy array"):
        values = stack.load().tolist()
        cells = [[v.decode() if isinstance(v, bytes) else str(v) for v in row] for row in values]
    unnamed = "zyx"[-width:] if width in (2, 3) else map(str, range(1, width + 1))
    rows = Rows(str(path), [*(stack.dtype.names or unnamed)], cells, [*range(len(cells))], counted_in="row")
    if stack.dtype.names or width > 3:
        return rows
    return rows.noting(f"Its columns have no names, so they were taken as {', '.join(rows.header)}.")
