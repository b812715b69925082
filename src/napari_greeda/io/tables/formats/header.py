"""Which line of a text is the header: not a title or a comment that happens to mention the same words."""

import itertools
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from napari_greeda.io.tables.formats.rows import DELIMITERS, NUMERIC, split

TITLE_LINES = 100  # how far down a header is looked for
_LONGEST_HEADER = 100_000  # characters
_ENOUGH = 3  # rows that make a table, where fewer may be a block of settings above it
_COMMENT = re.compile(r'[\s"]*(#|%|//)[#\s]*')


class Header(NamedTuple):
    line: int  # from 1; 0 if the table has none, and its columns are numbered
    headings: list[str]
    delimiter: str
    commented: bool = False


def find_header(text: str, is_header: Callable[[list[str]], bool]) -> Header | None:
    """Of the lines that `is_header`, the one that the rows below it fit best."""
    lines = _top(text)
    candidates = _candidates(lines, is_header)
    scored: list[tuple[int, Header]] = []
    for header in candidates:
        if scored and _is_repeated(scored[-1][1], header, lines):
            header = scored.pop()[1]._replace(line=header.line)
        fitting = _fitting(header, lines, is_header)
        if fitting == _ENOUGH and not header.commented and header.delimiter != " ":
            return _with_row_names(header, lines)
        scored.append((fitting, header))
    fitting, best = max(
        reversed(scored), key=lambda s: (s[0], not s[1].commented, s[1].delimiter != " "), default=(0, None)
    )
    if best and fitting:
        return _with_row_names(best, lines)
    # No rows fit. That is said better by reading them than by saying that there is no header.
    return next((one for _, one in scored if one.delimiter != " " and not one.commented), None)


def guess_header(text: str) -> Header | None:
    """The line above the first block of numbers, whatever it says."""
    lines = _top(text)
    for delimiter in DELIMITERS[1:-1] + DELIMITERS[:1] + DELIMITERS[-1:]:  # commas may be decimal ones
        rows = [(number, cells) for number, cells in _below(0, lines, delimiter)]
        for index, (_, cells) in enumerate(rows):
            block = [row for _, row in rows[index : index + _ENOUGH]]
            if len(block) > 1 and all(_numbers(row) >= 2 and len(row) == len(cells) for row in block):
                number, above = rows[index - 1] if index else (0, [])
                if len(above) >= len(cells) - (not cells[-1]):
                    return Header(number, above, delimiter)
                return Header(rows[index][0] - 1, [str(n + 1) for n in range(len(cells))], delimiter)
    return None


def _top(text: str) -> list[str]:
    return [line[:_LONGEST_HEADER] for line in text.split("\n", TITLE_LINES + 10)[: TITLE_LINES + 10]]


def _cells(line: str, delimiter: str) -> list[str]:
    return next((cells for _, cells in split(line, delimiter, "")), [])


def _numbers(cells: list[str]) -> int:
    return sum(bool(NUMERIC.fullmatch(cell)) for cell in cells)


def _candidates(lines: list[str], is_header: Callable[[list[str]], bool]) -> Iterator[Header]:
    for number, line in enumerate(lines[:TITLE_LINES], 1):
        comment = _COMMENT.match(line)
        # A lone # before a delimiter is the heading of the row numbers.
        commented = bool(comment) and not re.match(r'"?#"?[,;\t|]', line)
        if comment and commented:
            line = '"' * ('"' in comment[0]) + line[comment.end() :]
        for delimiter in DELIMITERS:
            if delimiter in line and is_header(cells := _cells(line, delimiter)):
                yield Header(number, cells, delimiter, commented)
                break


def _below(line: int, lines: list[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    for number, text in enumerate(lines[line:], line + 1):
        if not text.lstrip(' "').startswith("#") and (cells := _cells(text, delimiter)):
            yield number, cells


def _fitting(header: Header, lines: list[str], is_header: Callable[[list[str]], bool]) -> int:
    """How many of the next few rows could be a header's own, up to the next line that could be a header."""
    count, width = 0, len(header.headings)
    rows = (cells for _, cells in _below(header.line, lines, header.delimiter) if cells != header.headings)
    for cells in itertools.islice(rows, _ENOUGH):
        fits = len(cells) > 1 and not any(cells[width + (header.delimiter != ",") :])
        if header.commented or header.delimiter == " ":  # as any sentence is
            fits = fits and len(cells) >= width - 1 and _numbers(cells) >= min(2, width - 1)
        if not fits or is_header(cells):
            break
        count += 1
    return count


def _is_repeated(first: Header, second: Header, lines: list[str]) -> bool:
    """TrackMate spells its keys out in two more rows."""
    following = next((number for number, _ in _below(first.line, lines, first.delimiter)), 0)
    alike = (following, len(first.headings)) == (second.line, len(second.headings))
    return alike and not first.commented and not re.search(r"[\s:=]", "".join(first.headings))


def _with_row_names(header: Header, lines: list[str]) -> Header:
    """R's write.table gives the row names no heading, so every row is one longer than the header."""
    rows = [cells for _, cells in _below(header.line, lines[:-1], header.delimiter)][:_ENOUGH]
    longer = rows and all(len(cells) == len(header.headings) + 1 and cells[-1] for cells in rows)
    quoted = lines[header.line - 1].startswith('"') and lines[header.line].startswith('"')
    return header._replace(headings=["", *header.headings]) if longer and quoted else header
