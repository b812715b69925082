"""Delimited text as programs and spreadsheets save it: its encoding, its delimiter and its header."""

import codecs
import csv
import io
import itertools
import os
import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from napari_greeda.io.limits import MAX_TABLE_BYTES
from napari_greeda.io.stack import reading
from napari_greeda.matching.errors import InputError

DELIMITERS = (",", ";", "\t", "|", " ")
TITLE_LINES = 100  # how far down a header is looked for
_MARKS = (  # UTF-32's mark begins with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a"))
_BINARY = re.compile(r"[\x00-\x08\x0e-\x19]")


class NoHeaderError(InputError):
    """The file is text, but not the kind of table that was looked for."""

    def __init__(self, message: str, first_line: str = "") -> None:
        super().__init__(message)
        self.first_line = first_line


@dataclass(frozen=True)
class Rows:
    """A table of text. Every row is as long as the header."""

    where: str
    header: list[str]
    cells: list[list[str]]
    lines: list[int]  # where each row is, for messages
    delimiter: str = ","
    guessed_encoding: bool = False
    counted_in: str = "line"

    def column(self, index: int) -> list[str]:
        return [row[index] for row in self.cells]

    def at(self, row: int) -> str:
        return f"{self.where}, {self.counted_in} {self.lines[row]}"

    def keep(self, wanted: Callable[[list[str]], bool]) -> "Rows":
        rows = [index for index, row in enumerate(self.cells) if wanted(row)]
        return replace(self, cells=[self.cells[row] for row in rows], lines=[self.lines[row] for row in rows])


def read_text(path: Path) -> tuple[str, bool]:
    """The file's text, and whether its encoding had to be guessed."""
    with reading(path, "a table"):
        if path.stat().st_size > MAX_TABLE_BYTES:
            raise InputError(
                f"{path} is larger than {MAX_TABLE_BYTES >> 20} MB, the limit for a table. "
                "Give one row to a nucleus, and one worm to a file."
            )
        raw = path.read_bytes()
        text, guessed = _decode(raw)
    if not text.strip():
        raise InputError(f"{path} is empty. Copy or save it again.")
    if _BINARY.search(text):
        raise NoHeaderError(f"{path} is not plain text. If it is a workbook, save its sheet as CSV.")
    return unicodedata.normalize("NFC", text.translate(_INVISIBLE)), guessed


def split_lines(text: str, delimiter: str, where: str) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not empty, as its line number and its trimmed cells."""
    lines = io.StringIO(text, newline=None)
    reader = csv.reader(
        map(str.strip, lines) if delimiter == " " else lines, delimiter=delimiter, skipinitialspace=True
    )
    start = 1
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if reader.line_num > start and any(cell.count(delimiter) > len(cells) > 0 for cell in cells):
                raise csv.Error("a quotation mark is not closed")  # it has swallowed the rows below
            if any(cells):
                yield start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{where}, line {start}: {error}. Correct the line, or save the table again."
        ) from None


def read_rows(path: str | os.PathLike, is_header: Callable[[list[str]], bool], wanted: str) -> Rows:
    """The table below the first line that `is_header`. `wanted` describes such a line to the user."""
    where = str(path)
    text, guessed = read_text(Path(path))
    top = list(itertools.islice(io.StringIO(text, newline=None), TITLE_LINES))
    # Spaces come last: a title such as "x y z of worm 3" must not be taken for the header.
    for delimiters in (DELIMITERS[:-1], DELIMITERS[-1:]):
        for (skipped, line), delimiter in itertools.product(enumerate(top), delimiters):
            heading = line.lstrip("# ")[:10_000]
            header = next((cells for _, cells in split_lines(heading, delimiter, where)), [])
            if is_header(header):
                below = "\n" * (skipped + 1) + "".join(
                    itertools.islice(io.StringIO(text, newline=None), skipped + 1, None)
                )
                return replace(tabulate(below, header, delimiter, where), guessed_encoding=guessed)
    first = next(line.strip() for line in io.StringIO(text, newline=None) if line.strip())
    raise NoHeaderError(
        f"{where} has no header with {wanted}. It begins {first[:60]!r}. Add or rename the headings.", first
    )


def tabulate(text: str, header: list[str], delimiter: str, where: str) -> Rows:
    """Fit the rows of `text` to a header."""
    rows = Rows(where, header, [], [], delimiter)
    width, short = len(header), False
    for line, cells in split_lines(text, delimiter, where):
        comment = cells[0].startswith("#") and sum(map(bool, cells)) <= max(1, width // 2)
        if comment or cells == header:  # files that were joined repeat their header
            continue
        if any(cells[width:]):
            raise InputError(
                f"{where}, line {line} has {len(cells)} values for {width} headings. If its numbers have "
                "decimal commas, save it with semicolons or tabs between the columns."
            )
        short = bool(rows.cells) and len(cells) < sum(map(bool, rows.cells[-1]))
        rows.cells.append(cells[:width] + [""] * (width - len(cells)))
        rows.lines.append(line)
    if short and not text.endswith(("\n", "\r")):
        raise InputError(f"{rows.at(-1)} stops short, so the file seems truncated. Copy or save it again.")
    return rows


def _decode(raw: bytes) -> tuple[str, bool]:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return raw.decode(encoding), False
    for zeros, encoding in ((raw[1:200:2], "utf-16-le"), (raw[0:200:2], "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) and len(raw) % 2 == 0:
            return raw.decode(encoding, "replace"), False
    try:
        return raw.decode("utf-8-sig"), False
    except UnicodeDecodeError:  # digits and headings are the same in every code page; only names can differ
        return raw.decode("cp1252", "replace"), True
