"""The user's own cell names, read only where `Settings.names_from` asks for them."""

import os
from collections.abc import Container, Sequence
from dataclasses import replace
from pathlib import Path

from napari_greeda.core.errors import InputError
from napari_greeda.core.hints import file_of
from napari_greeda.core.settings import Settings
from napari_greeda.core.wording import listed
from napari_greeda.core.worm import Worm
from napari_greeda.io.cohort.folders import worm_name
from napari_greeda.io.cohort.inputs import Input
from napari_greeda.io.cohort.split_tables import input_rows
from napari_greeda.io.escaping import unescape
from napari_greeda.io.pairing import pair_images
from napari_greeda.io.tables.answers import Answers
from napari_greeda.io.tables.formats.rows import Rows
from napari_greeda.io.tables.layout import columns
from napari_greeda.io.tables.names import Names, listed_names, name_rows, own_names


def read_names(
    entries: Sequence[str], inputs: Sequence[Input | Worm], settings: Settings | None = None
) -> list[Names]:
    """Each entry is a worm or its file, a table of labels and names, or WORM=TABLE."""
    by_name, answers = {given.name: given for given in inputs}, Answers.of(settings)
    return [names for entry in entries for names in _entry(entry, by_name, answers)]


def with_names(worm: Worm, tables: Sequence[Names]) -> Worm:
    given: dict[int, str] = {}
    notes = list(worm.notes)
    present = set(worm.labels.tolist())
    for names in (names for names in tables if names.worm == worm.name):
        if names.doubt and 0 not in present:
            raise names.doubt
        absent = sorted(names.by_label.keys() - present)
        if len(absent) == len(names.by_label):
            raise InputError(
                f"No label in {names.where} occurs in {worm.name}. Check that they belong together."
            )
        if absent:
            notes.append(f"It lacks labels that {Path(names.where).name} names: {listed(absent)}.")
        notes += names.notes
        for label, name in names.by_label.items():
            if label in present and given.setdefault(label, name) != name:
                raise InputError(
                    f"{names.where} calls nucleus {label} of {worm.name} {name}, and another table calls it "
                    f"{given[label]}. Correct one of them."
                )
    return replace(worm, given_names=given, notes=tuple(dict.fromkeys(notes))) if given else worm


def _entry(entry: str, inputs: dict[str, Input | Worm], answers: Answers) -> list[Names]:
    if (file := file_of(entry, inputs)) in inputs:  # the animals of a file share its labels
        return _own([inputs[file]], answers)
    paths = {name: one.source.path if isinstance(one, Worm) else one.path for name, one in inputs.items()}
    real = os.path.realpath(entry)
    if in_file := [inputs[name] for name, path in paths.items() if path and os.path.realpath(path) == real]:
        return _own(in_file, answers)
    splits = ((file_of(entry[:k], inputs), entry[k + 1 :]) for k, sign in enumerate(entry) if sign == "=")
    worm, path = next((split for split in splits if split[0] in inputs), ("", entry))
    if not os.path.isfile(path):
        raise InputError(
            f"Names cannot be taken from {entry}: it is neither a file nor a worm. "
            f"The worms are {listed([*inputs])}."
        )
    rows = name_rows(Path(path), answers)
    column = columns.find(rows.header, columns.WORM)
    owners = set() if column is None else {file_of(unescape(cell), inputs) for cell in rows.column(column)}
    if column is not None and (wanted := [name for name in inputs if name in owners and worm in ("", name)]):
        found = [listed_names(name, _of_worm(rows, column, name, inputs), answers) for name in wanted]
    elif len(owners) > 1:
        raise InputError(
            f"The worm column of {path} names none of the worms ({listed([worm] if worm else [*inputs])})."
        )
    else:
        found = [listed_names(worm or _owner(path, [*inputs]), rows, answers)]
    return _some(found)


def _own(specimens: list[Input | Worm], answers: Answers) -> list[Names]:
    """The names in the worms' own table."""
    found = []
    for given in specimens:
        if isinstance(given, Worm) and given.given_names:
            continue
        if isinstance(given, Worm) and given.source.kind == "table" and given.source.path:
            given = Input(given.name, Path(given.source.path), part=given.source.part)
        if isinstance(given, Worm) or given.kind != "table":
            raise InputError(
                f"{given.name} is not a table, so it has no names of its own. "
                f"Give a table with the columns label and name, as {given.name}=names.csv."
            )
        found.append(own_names(given.name, input_rows(given, answers), answers))
    return found and _some(found)


def _of_worm(rows: Rows, column: int, name: str, files: Container[str]) -> Rows:
    return rows.keep(lambda row: file_of(unescape(row[column]), files) == name)


def _owner(path: str, worms: list[str]) -> str:
    owners = worms if len(worms) == 1 else [*pair_images(worms, [worm_name(path)])]
    if not owners:
        raise InputError(
            f"It is not clear which worm {path} describes. Name it after its worm ({worms[0]}_names.csv), "
            f"add a worm column, or give it as {worms[0]}={path}."
        )
    return owners[0]


def _some(found: list[Names]) -> list[Names]:
    if not any(names.by_label for names in found):
        raise InputError(f"{found[0].where} names no nucleus: its name column is empty. Fill in some names.")
    return [names for names in found if names.by_label]
