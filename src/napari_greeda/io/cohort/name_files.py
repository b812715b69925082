"""The user's own cell names, read only where `Settings.names_from` asks for them."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from napari_greeda.core.errors import InputError
from napari_greeda.core.settings import Settings
from napari_greeda.core.wording import listed
from napari_greeda.core.worm import Worm
from napari_greeda.io.cohort.folders import worm_name
from napari_greeda.io.cohort.inputs import Input
from napari_greeda.io.cohort.one_worm import input_rows
from napari_greeda.io.escaping import unescape
from napari_greeda.io.pairing import pair_images
from napari_greeda.io.tables import columns
from napari_greeda.io.tables.nuclei import nucleus_rows, read_labels
from napari_greeda.io.tables.numbers import decimal_mark
from napari_greeda.io.tables.text import Rows, read_rows
from napari_greeda.io.tables.vano import VANO_SUFFIXES, read_vano

_UNNAMED = {"", "?", "-", "nan", "none", "n/a", "#n/a", "unknown"}
_CONTROL = re.compile(r"\x1b\[[\d;]*m|[\x00-\x1f\x7f]")  # terminal colours too


class Names(NamedTuple):
    """The names that one table gives to the nuclei of one worm."""

    worm: str
    by_label: dict[int, str]
    where: str
    guessed_encoding: bool


def read_names(
    entries: Sequence[str], inputs: Sequence[Input | Worm], settings: Settings | None = None
) -> list[Names]:
    """Each entry is a worm or its file, a table of labels and names, or WORM=TABLE."""
    return [names for entry in entries for names in _entry(entry, {given.name: given for given in inputs})]


def with_names(worm: Worm, tables: Sequence[Names]) -> Worm:
    given: dict[int, str] = {}
    notes = list(worm.notes)
    present = set(worm.labels.tolist())
    for names in (names for names in tables if names.worm == worm.name):
        absent = sorted(names.by_label.keys() - present)
        if len(absent) == len(names.by_label):
            raise InputError(
                f"No label in {names.where} occurs in {worm.name}. Check that they belong together."
            )
        if absent:
            notes.append(f"It lacks labels that {Path(names.where).name} names: {listed(absent)}.")
        if names.guessed_encoding and not all(map(str.isascii, names.by_label.values())):
            notes.append(
                f"{Path(names.where).name} is not UTF-8, so its encoding was guessed. Check the names."
            )
        for label, name in names.by_label.items():
            if label in present and given.setdefault(label, name) != name:
                raise InputError(
                    f"{names.where} calls nucleus {label} of {worm.name} {name}, and another table calls it "
                    f"{given[label]}. Correct one of them."
                )
    return replace(worm, given_names=given, notes=tuple(dict.fromkeys(notes))) if given else worm


def _entry(entry: str, inputs: dict[str, Input | Worm]) -> list[Names]:
    for name, given in inputs.items():
        path = given.source.path if isinstance(given, Worm) else given.path
        if entry == name or (
            entry not in inputs and path and os.path.realpath(path) == os.path.realpath(entry)
        ):
            return _own(given)
    worm, path = next(
        ((name, entry[len(name) + 1 :]) for name in inputs if entry.startswith(f"{name}=")), ("", entry)
    )
    if not os.path.isfile(path):
        raise InputError(
            f"Names cannot be taken from {entry}: it is neither a file nor a worm. "
            f"The worms are {listed([*inputs])}."
        )
    rows = _name_rows(Path(path))
    column = columns.find(rows.header, columns.WORM)
    owners = set() if column is None else {unescape(cell) for cell in rows.column(column)}
    if column is not None and (wanted := [name for name in inputs if name in owners and worm in ("", name)]):
        found = [_names(name, _of_worm(rows, column, name)) for name in wanted]
    elif len(owners) > 1:
        raise InputError(
            f"The worm column of {path} names none of the worms ({listed([worm] if worm else [*inputs])})."
        )
    else:
        found = [_names(worm or _owner(path, [*inputs]), rows)]
    return _some(found)


def _own(given: Input | Worm) -> list[Names]:
    if isinstance(given, Worm):
        if given.given_names:
            return []
        if given.source.kind == "table" and given.source.path:
            given = Input(given.name, Path(given.source.path))
    if isinstance(given, Worm) or given.kind != "table":
        raise InputError(
            f"{given.name} is not a table, so it has no names of its own. "
            f"Give a table with the columns label and name, as {given.name}=names.csv."
        )
    return _some([_names(given.name, input_rows(given))])


def _name_rows(path: Path) -> Rows:
    if path.name.lower().endswith(VANO_SUFFIXES):
        return read_vano(path)

    def is_header(header: list[str]) -> bool:
        return None not in (columns.find(header, columns.LABEL), columns.find(header, columns.NAME))

    return read_rows(path, is_header, "the columns label and name")


def _of_worm(rows: Rows, column: int, name: str) -> Rows:
    return rows.keep(lambda row: unescape(row[column]) == name)


def _owner(path: str, worms: list[str]) -> str:
    owners = worms if len(worms) == 1 else [*pair_images(worms, [worm_name(path)])]
    if not owners:
        raise InputError(
            f"It is not clear which worm {path} describes. Name it after its worm ({worms[0]}_names.csv), "
            f"add a worm column, or give it as {worms[0]}={path}."
        )
    return owners[0]


def _names(worm: str, rows: Rows) -> Names:
    rows = nucleus_rows(rows)
    column = columns.find(rows.header, columns.NAME)
    if column is None:
        raise InputError(
            f"{rows.where} has no name column to take names from. Add one, with the heading name."
        )
    axes = columns.coordinates(rows.header)
    labels, label_column = read_labels(rows, decimal_mark(rows, axes))
    if label_column is None and rows.cells and not axes:
        raise InputError(
            f"The labels in {rows.where} are not numbers. Give the id of each nucleus in the mask."
        )
    pairs = zip(labels.tolist(), rows.column(column), strict=True)
    by_label = {label: _one_line(unescape(name)) for label, name in pairs if name.lower() not in _UNNAMED}
    return Names(worm, by_label, rows.where, rows.guessed_encoding)


def _one_line(name: str) -> str:
    return " ".join(_CONTROL.sub(" ", name).split())


def _some(found: list[Names]) -> list[Names]:
    if not any(names.by_label for names in found):
        raise InputError(f"{found[0].where} names no nucleus: its name column is empty. Fill in some names.")
    return [names for names in found if names.by_label]
