"""The table that says which worm is in which group."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from napari_greeda.core.errors import InputError
from napari_greeda.core.result import Result
from napari_greeda.core.wording import listed
from napari_greeda.io.escaping import unescape
from napari_greeda.io.tables.formats.text import read_rows
from napari_greeda.io.tables.layout import columns

_GROUP = ("group",)
_NO_GROUP = {"", "-", "?", "na", "n/a", "#n/a", "nan", "<na>", "null"}  # "none" may well be a treatment

Groups = tuple[dict[str, str], list[str]]  # by worm, and sentences on what was passed over or guessed


def read_groups(path: Path, result: Result) -> Groups:
    """The groups of a result's worms, from a table with the columns `worm` and `group`."""

    def places(header: list[str]) -> list[int]:
        found = (columns.find(header, wanted) for wanted in (columns.WORM, _GROUP))
        return [place for place in found if place is not None]

    if not path.is_file():
        raise InputError(f"There is no file {path}. Give a table with the columns worm and group.")
    rows = read_rows(path, lambda header: len(places(header)) == 2, "the columns worm and group")
    worms, names = ([unescape(cell) for cell in rows.column(place)] for place in places(rows.header))
    spelling = columns.one_spelling(names)
    names = [spelling[name] for name in names]
    groups, notes = _assign(zip(worms, names, map(rows.at, range(len(worms))), strict=True), result, path)
    if merged := [f"{name} as {usual}" for name, usual in spelling.items() if name != usual]:
        notes.append(f"Groups that are spelt nearly alike in {path} were taken as one: {listed(merged)}.")
    if rows.guessed_encoding and not all(map(str.isascii, groups.values())):
        notes.append(f"{path} is not UTF-8, so its encoding was guessed. Check the names of the groups.")
    return groups, notes


def given_groups(groups: Mapping[Any, Any], result: Result) -> Groups:
    """As `read_groups`, from a dict by worm."""
    where = "the dict of groups"
    entries = ((str(worm), "" if group is None else str(group), where) for worm, group in groups.items())
    return _assign(entries, result, where)


def _assign(entries: Iterable[tuple[str, str, str]], result: Result, source: object) -> Groups:
    """Each entry is a worm, its group, and where that is said."""
    spellings = _spellings(result)
    groups: dict[str, str] = {}
    of_files: dict[str, str] = {}  # what is said of a whole file yields to what is said of one animal in it
    strangers = []
    for name, group, where in entries:
        group = " ".join(group.split())
        if group.casefold() in _NO_GROUP:
            continue
        worms = next((spellings[key] for key in _keys(name) if key in spellings), {})
        if len(set(worms.values())) > 1:
            raise InputError(f"In {where}, {name} could be {listed([*worms])}. Give the worm's full name.")
        if not worms:
            strangers.append(name or "(no name)")
        for worm in worms:
            if (earlier := (of_files if len(worms) > 1 else groups).setdefault(worm, group)) != group:
                raise InputError(
                    f"In {where}, {worm} is put in the group {group}, but it is already in {earlier}. "
                    "Give each worm one group."
                )
    groups = of_files | groups
    if not groups:
        raise InputError(f"No worm is given a group in {source}. The worms are {listed(result.worms)}.")
    notes = [f"The result lacks worms that are listed in {source}: {listed(strangers)}."] * bool(strangers)
    return {worm: groups[worm] for worm in result.worms if worm in groups}, notes


def _spellings(result: Result) -> dict[tuple[bool, str], dict[str, str]]:
    """For each way to write a worm or its file, the worms that it may mean, each with its file's name."""
    spellings: dict[tuple[bool, str], dict[str, str]] = defaultdict(dict)
    for worm in (match.worm for match in result.matches):
        names = [worm.name, worm.file_name]
        if worm.source.path:
            parts = Path(worm.source.path).parts
            names += ["/".join(parts[-2:]), parts[-1]]
        for name in names:
            spellings[True, name][worm.name] = spellings[False, _folded(name)][worm.name] = worm.file_name
    return spellings


def _keys(name: str) -> list[tuple[bool, str]]:
    """The name as it is, then loosely, then as the end of a path."""
    parts = _folded(name).split("/")
    return [(True, name), *((False, "/".join(parts[start:])) for start in range(len(parts)))]


def _folded(name: str) -> str:
    """A spreadsheet also drops the zeros of a worm called 007."""
    name = " ".join(unicodedata.normalize("NFC", name).casefold().replace("\\", "/").split())
    return name.lstrip("0") if name.isdigit() else name
