"""Delimited text as programs and spreadsheets save it: its encoding, its delimiter and its header."""

import codecs
import csv
import io
import itertools
import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from napari_greeda.core.errors import InputError
from napari_greeda.io.limits import MAX_TABLE_BYTES, MAX_TABLE_CELLS, MAX_TABLE_LINES, check_table
from napari_greeda.io.masks.stack import reading

DELIMITERS = (",", ";", "\t", "|", " ")
TITLE_LINES = 100  # how far down a header is looked for
_LONGEST_HEADER = 100_000  # characters
_MARKS = (  # UTF-32's mark begins with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060\x1a]")
_BINARY = re.compile(r"[\x00-\x08\x0e-\x19]")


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
    """The file's text, with plain line ends, and whether its encoding had to be guessed."""
    with reading(path, "a table"):
        check_table(path.stat().st_size, MAX_TABLE_BYTES, "bytes", str(path))
        raw = path.read_bytes()
        text, guessed = decode(raw)
    if _BINARY.search(text):
        raise InputError(f"{path} is not plain text. If it is a workbook, save its sheet as CSV.")
    text = _INVISIBLE.sub("", text).replace("\r\n", "\n").replace("\r", "\n")
    check_table(text.count("\n"), MAX_TABLE_LINES, "lines", str(path))
    if not text.strip():
        raise InputError(f"{path} is empty. Copy or save it again.")
    return unicodedata.normalize("NFC", text), guessed


def _split(text: str, delimiter: str, where: str) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not empty, as its line number and its trimmed cells."""
    lines = io.StringIO(text)
    reader = csv.reader(
        map(str.strip, lines) if delimiter == " " else lines, delimiter=delimiter, skipinitialspace=True
    )
    start = 1
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            broken = [cell for cell in cells if "\n" in cell] if reader.line_num > start else []
            if any(cell.count(delimiter) >= max(1, len(cells) - 1) for cell in broken):
                raise csv.Error("a quotation mark is not closed")  # it has swallowed the rows below
            if any(cells):
                yield start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{where}, line {start}: {error}. Correct the line, or save the table again."
        ) from None


def read_rows(path: Path, is_header: Callable[[list[str]], bool], wanted: str) -> Rows:
    """The table below the first line that `is_header`. `wanted` describes such a line to the user."""
    text, guessed = read_text(path)
    found = find_header(text, is_header)
    if found is None:
        raise InputError(
            f"{path} has no header with {wanted}. It begins {text.lstrip()[:60].splitlines()[0]!r}. "
            "Add or rename the headings."
        )
    line, header, delimiter = found
    below = "\n" * line + "".join(text.split("\n", line)[line:])  # blank lines keep the numbering
    return replace(tabulate(below, header, delimiter, str(path)), guessed_encoding=guessed)


def find_header(text: str, is_header: Callable[[list[str]], bool]) -> tuple[int, list[str], str] | None:
    """The line number, headings and delimiter of the first line that `is_header`."""
    top = text.split("\n", TITLE_LINES)[:TITLE_LINES]
    # Spaces come last: a title such as "x y z of worm 3" must not be taken for the header.
    for delimiters in (DELIMITERS[:-1], DELIMITERS[-1:]):
        for (number, line), delimiter in itertools.product(enumerate(top, 1), delimiters):
            for _, header in _split(line.lstrip("# ")[:_LONGEST_HEADER], delimiter, ""):
                if is_header(header):
                    return number, header, delimiter
    return None


def tabulate(text: str, header: list[str], delimiter: str, where: str) -> Rows:
    """Fit the rows of `text` to a header."""
    rows = Rows(where, header, [], [], delimiter)
    width, last_width = len(header), 0
    for line, cells in _split(text, delimiter, where):
        comment = cells[0].startswith("#") and sum(map(bool, cells)) <= max(1, width // 2)
        if comment or cells == header:  # files that were joined repeat their header
            continue
        if any(cells[width:]):
            raise InputError(
                f"{where}, line {line} has {len(cells)} values for {width} headings. If its numbers have "
                "decimal commas, save it with semicolons or tabs between the columns."
            )
        last_width = len(cells)
        check_table(len(rows.cells) * width, MAX_TABLE_CELLS, "values", where)
        rows.cells.append(cells[:width] + [""] * (width - len(cells)))
        rows.lines.append(line)
    if len(rows.cells) > 1 and last_width < sum(map(bool, rows.cells[-2])) and not text.endswith("\n"):
        raise InputError(f"{rows.at(-1)} stops short, so the file seems truncated. Copy or save it again.")
    return rows


def decode(raw: bytes) -> tuple[str, bool]:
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
