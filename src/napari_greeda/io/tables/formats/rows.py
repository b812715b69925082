"""A table of text, and how lines of delimited text become one."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from napari_greeda.core.errors import InputError
from napari_greeda.io.limits import MAX_TABLE_CELLS, check_table

DELIMITERS = (",", ";", "\t", "|", " ")
NUMERIC = re.compile(r"[+\-\u2212']?[.,]?\d[\d.,]*([eE][+-]?\d+)?")  # enough to tell values from headings
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")


@dataclass(frozen=True)
class Rows:
    """Every row is as long as the header."""

    where: str
    header: list[str]
    cells: list[list[str]]
    lines: list[int]  # where each row is, for messages
    delimiter: str = ","
    guessed_encoding: bool = False
    counted_in: str = "line"
    title: str = ""  # the text above the header, and the comments just below it
    notes: tuple[str, ...] = ()

    def column(self, index: int) -> list[str]:
        return [row[index] for row in self.cells]

    def heading(self, index: int) -> str:
        """What to call a column: its heading or, if it has none, its number from 1."""
        return self.header[index] or str(index + 1)

    def at(self, row: int) -> str:
        return f"{self.where}, {self.counted_in} {self.lines[row]}"

    def keep(self, wanted: Callable[[list[str]], bool]) -> "Rows":
        rows = [index for index, row in enumerate(self.cells) if wanted(row)]
        return replace(self, cells=[self.cells[row] for row in rows], lines=[self.lines[row] for row in rows])

    def noting(self, note: str) -> "Rows":
        return replace(self, notes=(*self.notes, note))


def split(text: str, delimiter: str, where: str) -> Iterator[tuple[int, list[str]]]:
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


def tabulate(text: str, header: list[str], delimiter: str, where: str) -> Rows:
    """Fit the rows of `text` to a header."""
    rows = Rows(where, header, [], [], delimiter)
    width, last_width = len(header), 0
    for line, cells in split(text, delimiter, where):
        # "#,um,um,um" gives the units. Files that were joined repeat their header.
        heads = (
            not rows.cells
            and cells[0] == "#"
            and len(cells) == width > 2
            and not NUMERIC.search("".join(cells))
        )
        if (_is_comment(cells, width) and not heads) or cells == header:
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


def joined(parts: dict[str, Rows], heading: str, where: str) -> Rows:
    """Several tables of one file as one, with a first column that says which each row is from."""
    header = list(dict.fromkeys(name for rows in parts.values() for name in rows.header))
    first = next(iter(parts.values()))
    whole = replace(first, where=where, header=[heading, *header], cells=[], lines=[])
    for part, rows in parts.items():
        places = [rows.header.index(name) if name in rows.header else None for name in header]
        whole.cells.extend([part, *("" if at is None else row[at] for at in places)] for row in rows.cells)
        whole.lines.extend(rows.lines)
        check_table(len(whole.cells) * len(header), MAX_TABLE_CELLS, "values", where)
    return whole


def _is_comment(cells: list[str], width: int) -> bool:
    """A name may begin with # too, so a full row with numbers in it is not one."""
    if cells[0].startswith("```"):  # pasted from Markdown
        return True
    if not cells[0].startswith("#") or _SPREADSHEET_ERROR.fullmatch(cells[0]):
        return False
    is_prose = not cells[0][1:2].isdigit() and sum(map(bool, map(NUMERIC.fullmatch, cells))) < 2
    return is_prose or cells[0][1:2] in ("", " ") or sum(map(bool, cells)) <= max(1, width // 2)
