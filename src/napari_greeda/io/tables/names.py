"""A table that gives names to the nuclei of a worm, by their labels."""

import re
from pathlib import Path
from typing import NamedTuple

from napari_greeda.core.errors import InputError
from napari_greeda.io.escaping import unescape
from napari_greeda.io.tables.answers import Answers, TableQuestion
from napari_greeda.io.tables.formats.header import find_header
from napari_greeda.io.tables.formats.rows import NUMERIC, Rows
from napari_greeda.io.tables.formats.text import read_rows, read_text
from napari_greeda.io.tables.layout import columns, numbers
from napari_greeda.io.tables.layout.axis_columns import has_coordinates
from napari_greeda.io.tables.layout.roles import label_column, name_column, nucleus_rows, read_labels
from napari_greeda.io.tables.nuclei import PROGRAM_SUFFIXES, table_layout, table_rows

_UNNAMED = {*numbers.MISSING, "?", "unknown"}
_CONTROL = re.compile(r"[\x00-\x1f\x7f]")
_COUNTERS = ("", "objectid", "index", "no", "nb", "id")  # headings under which programs count the rows
_WANTED = "the columns label and name"


class Names(NamedTuple):
    """The names that one table gives to the nuclei of one worm."""

    worm: str
    by_label: dict[int, str]
    where: str
    notes: tuple[str, ...] = ()
    doubt: TableQuestion | None = None  # to ask of a worm that has no label 0


def name_rows(path: Path, answers: Answers) -> Rows:
    if path.name.lower().endswith(PROGRAM_SUFFIXES):
        return table_rows(path)
    try:
        return nucleus_rows(read_rows(path, lambda header: _is_header(header, answers), _WANTED))
    except InputError as error:
        try:
            rows = read_rows(path, lambda header: len(header) > 1 and not any(map(_is_number, header)), "")
        except InputError:
            raise error from None
        if _is_header(rows.header, answers) or len(rows.header) < 2:
            raise
        guessed = {"label": rows.heading(0), "name": rows.heading(len(rows.header) - 1)}
        raise TableQuestion(f"{path} has no header with {_WANTED}. Which are they?", rows, guessed) from None


def only_names(path: Path) -> bool:
    """Whether a text file lists labels and names, and no places."""
    if path.suffix.lower() not in (".csv", ".tsv", ".txt"):
        return False
    text = read_text(path)[0]
    listing = find_header(text, lambda header: _is_header(header, Answers()))
    return listing is not None and len(listing.headings) <= 4 and not has_coordinates(listing.headings)


def own_names(worm: str, rows: Rows, answers: Answers) -> Names:
    """The names in a table of nuclei, which is labelled by its rows if need be."""
    layout = table_layout(rows, answers)
    return _names(worm, rows, layout.label, layout.name, numbers.decimal_mark(rows, layout.axes.columns))


def listed_names(worm: str, rows: Rows, answers: Answers) -> Names:
    """The names in a table beside the worm, whose labels must be the worm's."""
    label = label_column(rows, answers, [])
    if label is None and rows.cells and not answers.denies("label"):
        raise InputError(
            f"The labels in {rows.where} are not numbers, or it has none. "
            "Give the id of each nucleus in the mask, under the heading label."
        )
    names = _names(worm, rows, label, name_column(rows, answers), numbers.decimal_mark(rows, []))
    if label is None or answers.column("label", rows.header) is not None:
        return names
    if columns.key(rows.header[label]) not in _COUNTERS or "0" not in rows.column(label):
        return names
    question = (
        f"In {rows.where}, the column {rows.heading(label)!r} counts from 0, and {worm} has no label 0, so "
        "each name might go to the wrong nucleus. Which column has the labels? With none, rows count from 1."
    )
    return names._replace(doubt=TableQuestion(question, rows, {"label": "none"}))


def _is_number(cell: str) -> bool:
    return bool(NUMERIC.fullmatch(cell))


def _is_header(header: list[str], answers: Answers) -> bool:
    def places(role: str, usual: tuple[str, ...]) -> set[int]:
        said = answers.column(role, header)
        found = [columns.find(header, [name]) for name in usual] if said is None else [said]
        return {place for place in found if place is not None}

    labels, names = places("label", columns.LABEL), places("name", (*columns.NAME, *columns.NAME_IF_TEXT))
    if not columns.key(header[0] if header else "?"):  # the index of pandas, or the row names of R
        labels.add(0)
    return (
        bool(labels and names) and len(labels | names) > 1 and not any(_is_number(header[n]) for n in labels)
    )


def _names(worm: str, rows: Rows, label: int | None, name: int | None, mark: str) -> Names:
    if name is None:
        question = f"{rows.where} has no name column to take names from. Add one, with the heading name."
        texts = [at for at, cell in enumerate(rows.cells[0] if rows.cells else ()) if cell[:1].isalpha()]
        raise TableQuestion(question, rows, {"name": rows.heading(texts[0])} if texts else {})
    pairs = zip(read_labels(rows, label, mark).tolist(), rows.column(name), strict=True)
    by_label = {n: _one_line(unescape(text)) for n, text in pairs if text.lower() not in _UNNAMED}
    file, notes = Path(rows.where).name, []
    if rows.guessed_encoding and not all(map(str.isascii, by_label.values())):
        notes.append(f"{file} is not UTF-8, so its encoding was guessed. Check the names.")
    taken = {"label": label, "name": name}
    if any(at is not None and columns.key(rows.header[at]) != role for role, at in taken.items()):
        said = ", ".join(f"{role} = {rows.heading(at)}" for role, at in taken.items() if at is not None)
        notes.append(f"For the names, the columns of {file} were taken thus: {said}.")
    return Names(worm, by_label, rows.where, tuple(notes))


def _one_line(name: str) -> str:
    return " ".join(_CONTROL.sub(" ", name).split())
