"""Keeping the names of worms and cells as plain text, in spreadsheets and in file names."""

from __future__ import annotations

import os
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from napari_greeda.core.errors import InputError
from napari_greeda.io.atomic import check_writable

if TYPE_CHECKING:
    import pandas as pd

# Text that already starts with apostrophes gets one more, so that the escape can always be undone.
_FORMULA = re.compile(r"'*(\s*[=+\-@]|[\t\r\n])")
_UNSAFE = re.compile(
    r'[<>:"/\\|?*\x00-\x1f\x7f\ud800-\udfff]|%(?=[0-9a-f]{2})|^[. ]|[. ]$'
    r"|^(?=(con|prn|aux|nul|com\d|lpt\d) *(\.|$)).",  # device names on Windows
    re.IGNORECASE,
)
_SEPARATING = re.compile(r'[,"\r\n]')
_ROWS_AT_ONCE = 10_000  # as a text for each field takes much memory
_LONGEST_STEM = 200  # bytes; file systems allow 255 for the whole name


def escape(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def unescape(text: str) -> str:
    """Undo `escape`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def write_csv(table: pd.DataFrame | Mapping[str, np.ndarray], path: Path) -> None:
    """Write a table, without its index, for spreadsheets and scripts alike."""
    names, columns = zip(*((name, _plain(column)) for name, column in table.items()), strict=True)
    parts = [",".join(_quoted(escape(str(name))) for name in names) + "\r\n"]
    for start in range(0, len(columns[0][0]), _ROWS_AT_ONCE):
        fields = [_fields(values[start : start + _ROWS_AT_ONCE], kind) for values, kind in columns]
        parts.append("\r\n".join(map(",".join, zip(*fields, strict=True))) + "\r\n")
    # Excel needs the byte-order mark to read UTF-8, and simple scripts do better without it.
    encoding = "ascii" if all(part.isascii() for part in parts) else "utf-8-sig"
    with path.open("w", encoding=encoding, errors="backslashreplace", newline="") as file:
        file.writelines(parts)


def _plain(column: pd.Series | np.ndarray) -> tuple[np.ndarray, str]:
    """A column whose missing values are NaN or None, and NumPy's letter for its kind."""
    kind = column.dtype.kind
    if isinstance(column, np.ndarray):
        return column, kind
    if kind == "f":
        return column.to_numpy(float, na_value=np.nan), kind
    return np.where(column.isna(), np.array(None), column.astype(object)), kind


def _fields(values: np.ndarray, kind: str) -> list[str]:
    items = values.tolist()
    if kind == "f":  # in one go, which is several times as fast
        return ("%.9g," * len(items) % tuple(items)).replace("nan", "").split(",")[:-1]
    texts = {item: _quoted(escape(str(item))) if kind == "O" else str(item) for item in set(items)}
    texts[None] = ""
    return [texts[item] for item in items]


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _SEPARATING.search(text) else text


def check_replaceable(path: Path, columns: Sequence[str]) -> None:
    """Refuse to write over a file unless its header starts as ours does: it may be a user's own."""
    if os.path.isfile(path):
        check_writable(path)
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            if not file.read(256).startswith(",".join(columns) + ","):
                raise InputError(
                    f"{path} is not as napari-greeda writes it, and would be overwritten. "
                    "Move it, or choose another folder."
                )


def file_stems(names: Iterable[str]) -> list[str]:
    """A distinct file name for each name, valid on every system. Unsafe characters are written as in URLs."""
    stems, taken = [], set()
    for name in names:
        base = _UNSAFE.sub(_percent, name).encode()[:_LONGEST_STEM].decode(errors="ignore") or "_"
        stem, copy = base, 1
        while (key := unicodedata.normalize("NFC", stem).casefold()) in taken:
            copy += 1
            stem = f"{base} ({copy})"
        taken.add(key)
        stems.append(stem)
    return stems


def _percent(found: re.Match[str]) -> str:
    return "".join(f"%{byte:02X}" for byte in found[0].encode(errors="surrogatepass"))
