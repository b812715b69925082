"""Keeping the names of worms and cells as plain text, in spreadsheets and in file names."""

from __future__ import annotations

import os
import re
import unicodedata
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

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
_LONGEST_STEM = 200  # bytes; file systems allow 255 for the whole name


def escape(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def unescape(text: str) -> str:
    """Undo `escape`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write a table, without its index, for spreadsheets and scripts alike."""
    safe = table.rename(columns=escape)
    for position, dtype in enumerate(safe.dtypes):
        if dtype.kind == "O":
            column = safe.iloc[:, position]
            safe.isetitem(position, column.map({v: escape(str(v)) for v in column.dropna().unique()}))
    # With CRLF line ends, both characters are quoted when they occur within a name.
    text = safe.to_csv(index=False, lineterminator="\r\n", float_format="%.9g")
    # Excel needs the byte-order mark to read UTF-8, and simple scripts do better without it.
    path.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig", "backslashreplace"))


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
