"""Tables that hold several specimens: noticing them, and taking one specimen's rows."""

import re
from collections import Counter
from dataclasses import replace
from operator import itemgetter

from napari_greeda.core.errors import InputError
from napari_greeda.io.tables.answers import NONE, Answers, TableQuestion, locate
from napari_greeda.io.tables.formats.rows import Rows
from napari_greeda.io.tables.layout import columns

# These mean something else in some tables, so they count only if each value has several nuclei.
_PERHAPS = re.compile(
    r"(worm|specimen|animal|embryo|larva|sample|image|file|dataset|series|sheet|time|frame)"
    r"(id|name|no|nr|number|index)?|(metadata|filename).+"
)
_FILE_NAME = re.compile(r".+\.(tiff?|czi|nd2|lif|h5|zarr|csv|png)", re.IGNORECASE)
_FEWEST = 3  # nuclei in the average specimen


def refuse_several(rows: Rows, earlier_axes: list[int], answers: Answers) -> None:
    """Ask about a column that seems to tell specimens or time points apart."""
    if answers.splits_no_further:
        return
    answered = {locate(heading, rows.header) for _, heading in answers.columns}
    for column, heading in enumerate(rows.header):
        key = columns.parse(heading).key
        sure = column in earlier_axes or key in columns.WORM + columns.FRAME
        perhaps = _PERHAPS.fullmatch(key) or _FILE_NAME.fullmatch(rows.cells[0][column])
        count = len(set(rows.column(column)) - {""}) if (sure or perhaps) and column not in answered else 0
        if count > 1 and (sure or count * _FEWEST <= len(rows.cells) or key == "sheet"):
            so_far = "".join(f"{rows.heading(earlier)}," for earlier in answers.splitting(rows.header))
            question = (
                f"{rows.where} holds several worms or time points: its column {heading[:40]!r} has {count} "
                f"different values. Split it by that column or, if it is one specimen, by {so_far}{NONE}."
            )
            raise TableQuestion(question, rows, split_by=so_far + rows.heading(column))


def likely_split(rows: Rows, label: int) -> int | None:
    """The column with the fewest values within each of which the labels differ."""
    labels = rows.column(label)
    counts = {
        column: len(set(cells))
        for column in range(len(rows.header))
        if len(set(zip(cells := rows.column(column), labels, strict=True))) == len(labels)
    }
    best = min(counts, key=counts.__getitem__, default=None)
    return best if best is not None and counts[best] == max(Counter(labels).values()) else None


def specimens(rows: Rows, splitting: list[int]) -> dict[str, Rows]:
    """Each specimen's rows, in the order of the file, by its `Source.part`: a line HEADING=VALUE a column."""
    parts: dict[str, Rows] = {}
    for row, (cells, line) in enumerate(zip(rows.cells, rows.lines, strict=True)):
        if empty := [rows.heading(column) for column in splitting if cells[column].lower() in ("", "na")]:
            raise InputError(
                f"{rows.at(row)}: {empty[0]} is empty, so the nucleus is of no specimen. Fill it in."
            )
        part = "\n".join(f"{rows.heading(column)}={cells[column]}" for column in splitting)
        if part not in parts:
            parts[part] = replace(rows, cells=[], lines=[])
        parts[part].cells.append(cells)
        parts[part].lines.append(line)
    return parts


def specimen(rows: Rows, part: str) -> Rows:
    wanted = {
        column: condition.removeprefix(start)
        for condition in part.split("\n")
        for column in range(len(rows.header))
        if condition.startswith(start := f"{rows.heading(column)}=")
    }
    pick = itemgetter(*wanted or [0])
    values = pick(wanted) if wanted else None
    found = rows.keep(lambda row: pick(row) == values)
    if not found.cells:
        raise InputError(
            f"{rows.where} no longer has rows with {' and '.join(part.splitlines())}. Match it again."
        )
    return found
