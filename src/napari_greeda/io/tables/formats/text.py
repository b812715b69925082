"""Reading a file as rows of text, as programs and spreadsheets save it, in any encoding."""

import codecs
import re
import unicodedata
from collections.abc import Callable
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

from napari_greeda.core.errors import InputError
from napari_greeda.core.wording import listed
from napari_greeda.io.limits import MAX_TABLE_BYTES, MAX_TABLE_LINES, check_table
from napari_greeda.io.masks.stack import reading
from napari_greeda.io.tables.formats.header import Header, find_header, guess_header
from napari_greeda.io.tables.formats.rows import Rows, joined, tabulate
from napari_greeda.io.tables.formats.workbook import WORKBOOK_SUFFIXES, sheet_texts

_MARKS = (  # UTF-32's mark begins with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = re.compile(r"[\ufeff\u200b\u200e\u200f\u2060\x1a]|\x1b\[[\d;]*m")  # a terminal's colours too
_BINARY = re.compile(r"[\x00-\x08\x0e-\x19]")


def read_rows(
    path: Path, is_header: Callable[[list[str]], bool], wanted: str, *, guess: bool = False
) -> Rows:
    """The table below the line that `is_header`. `wanted` describes such a line to the user.

    With `guess`, a block of numbers will do if there is no such line. The tables in several sheets of a
    workbook are joined, with a column `sheet`.
    """
    is_workbook = path.name.lower().endswith(WORKBOOK_SUFFIXES)
    text, guessed = ("", False) if is_workbook else read_text(path)
    sheets = sheet_texts(path) if is_workbook else {"": text}
    headers = {name: found for name, text in sheets.items() if (found := find_header(text, is_header))}
    if guess and not headers:
        headers = {name: found for name, text in sheets.items() if (found := guess_header(text))}
    if not headers:
        start = "".join(sheets.values()).lstrip()[:60].partition("\n")[0]
        raise InputError(
            f"{path} has no header with {wanted}. It begins {start!r}. Add or rename the headings."
        )
    if not is_workbook:
        return replace(_below(headers[""], text, str(path)), guessed_encoding=guessed)
    tables = {name: _below(header, sheets[name], f"{path}, sheet {name}") for name, header in headers.items()}
    rows = joined(tables, "sheet", str(path)) if len(tables) > 1 else next(iter(tables.values()))
    if others := [name for name, text in sheets.items() if text.strip() and name not in tables]:
        rows = rows.noting(f"Sheets without such headings were passed over: {listed(others)}.")
    return replace(rows, counted_in="row")


def read_text(path: Path) -> tuple[str, bool]:
    """The file's text, with plain line ends, and whether its encoding had to be guessed."""
    with reading(path, "a table"):
        check_table(path.stat().st_size, MAX_TABLE_BYTES, "bytes", str(path))
        raw = path.read_bytes()
        text, guessed = decode(raw)
    if _BINARY.search(text):
        raise InputError(f"{path} is not plain text. If it is a workbook, save it as .xlsx or CSV.")
    text = _INVISIBLE.sub("", text).replace("\r\n", "\n").replace("\r", "\n")
    check_table(text.count("\n"), MAX_TABLE_LINES, "lines", str(path))
    if not text.strip():
        raise InputError(f"{path} is empty. Copy or save it again.")
    return unicodedata.normalize("NFC", text), guessed


def decode(raw: bytes) -> tuple[str, bool]:
    """The text, and whether its encoding had to be guessed."""
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return raw.decode(encoding), False
    for zeros, encoding in ((raw[1:200:2], "utf-16-le"), (raw[0:200:2], "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) and len(raw) % 2 == 0:
            return raw.decode(encoding, "replace"), False
    try:
        return raw.decode("utf-8-sig"), False
    except UnicodeDecodeError:  # digits and headings are the same in every code page; only names can differ
        text = raw.decode("utf-8-sig", "replace")
        damaged = text.count("\ufffd")
        if len(text) - len(text.encode("ascii", "ignore")) > 3 * damaged:  # UTF-8, but for a stray byte
            return text, True
        return raw.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace"), True


def _below(header: Header, text: str, where: str) -> Rows:
    lines = text.split("\n", header.line)
    above, body = lines[: header.line], "".join(lines[header.line :])
    rows = tabulate(
        "\n" * header.line + body, header.headings, header.delimiter, where
    )  # keeps the numbering
    comments = takewhile(lambda line: line.startswith("#"), body[:10_000].split("\n"))
    return replace(rows, title="\n".join([*above[:-1], *comments]))
