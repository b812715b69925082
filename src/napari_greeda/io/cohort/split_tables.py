"""From a table of several specimens to one input for each."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from napari_greeda.core.errors import InputError
from napari_greeda.core.settings import Settings
from napari_greeda.core.wording import listed
from napari_greeda.core.worm import Worm
from napari_greeda.io.cohort.folders import worm_name
from napari_greeda.io.cohort.inputs import Input
from napari_greeda.io.limits import MAX_TABLE_BYTES, check_worms
from napari_greeda.io.masks.stack import reading
from napari_greeda.io.tables.answers import SIZES, Answers, locate
from napari_greeda.io.tables.formats.data_frames import frame_rows
from napari_greeda.io.tables.formats.rows import Rows
from napari_greeda.io.tables.layout.numbers import is_number
from napari_greeda.io.tables.layout.roles import nucleus_rows
from napari_greeda.io.tables.layout.splitting import specimen, specimens
from napari_greeda.io.tables.nuclei import table_rows


def input_rows(given: Input, answers: Answers) -> Rows:
    """The text of an input that is a table, or one specimen of a table."""
    if given.data is not None:
        rows = nucleus_rows(frame_rows(given.data, given.where))
    elif given.part is None:
        rows = table_rows(given.path or Path(), answers)
    else:
        with reading(given.where, "a table"), Path(given.path or "").open("rb") as file:
            digest = hashlib.sha256(file.read(MAX_TABLE_BYTES + 1)).digest()
        rows = _shared_rows(given.path, answers, digest)
    return rows if given.part is None else specimen(rows, given.part)


def split_tables(inputs: Sequence[Input | Worm], settings: Settings) -> list[Input | Worm]:
    """Split each table that has the column `split_by`. Refuses an answer that fits no table."""
    answers = Answers.of(settings)
    if not answers.columns and not answers.split_by:
        return list(inputs)
    tables = [given for given in inputs if isinstance(given, Input) and given.kind == "table"]
    parts: dict[Input, dict[str, Input]] = {}
    headers = []
    for given in (given for given in tables if given.part is None):
        rows = input_rows(given, answers)
        headers.append(rows.header)
        if (splitting := answers.splitting(rows.header)) and rows.cells:
            parts[given] = {
                part: replace(
                    given, part=part, data=None if given.data is None else given.data.iloc[own.lines]
                )
                for part, own in specimens(rows, splitting).items()
            }
            check_worms(len(parts[given]), given.where)
    if headers and len(headers) == len(tables):
        _refuse_unused(answers, headers, names_elsewhere=bool(settings.names_from))
    taken = Counter(given.name for given in inputs if given not in parts)
    taken.update(_value(part) for own in parts.values() for part in own)
    split: dict[Input | Worm, Sequence[Input | Worm]] = {
        given: _named(given, own, taken) for given, own in parts.items()
    }
    return [one for given in inputs for one in split.get(given) or [given]]


def _named(table: Input, parts: dict[str, Input], taken: Counter[str]) -> list[Input]:
    """By their values, after the table's name if these are mere numbers or are not theirs alone."""
    names = [*map(_value, parts)]
    if len(set(names)) < len(names):  # w1.tif and w1.czi
        names = [part.replace("\n", "_") for part in parts]
    elif all(taken[name] == 1 and not is_number(name.split("_")[0]) for name in names):
        return [replace(one, name=name) for one, name in zip(parts.values(), names, strict=True)]
    return [
        replace(one, name=f"{table.name}_{name}") for one, name in zip(parts.values(), names, strict=True)
    ]


@lru_cache(1)
def _shared_rows(path: Path, answers: Answers, digest: bytes) -> Rows:
    """A table is parsed once for all its specimens, for as long as its bytes stay the same."""
    return table_rows(path, answers)


def _value(part: str) -> str:
    """What a specimen is called in its table, without the extension if that is its file."""
    values = (condition.partition("=")[2] for condition in part.split("\n"))
    return "_".join(value.removesuffix(Path(value).name) + worm_name(value) for value in values)


def _refuse_unused(answers: Answers, headers: list[list[str]], *, names_elsewhere: bool) -> None:
    """A role may have answers for tables that are not among these, so one that fits is enough."""
    roles = ("x", "y", "z", *SIZES, *(() if names_elsewhere else ("label", "name")))
    wanted = [answers.headings(role) for role in roles if not answers.denies(role)]
    if not any(map(answers.splitting, headers)):
        wanted.append(answers.split_headings)
    for headings in filter(None, wanted):
        if all(locate(heading, header) is None for heading in headings for header in headers):
            known = listed([heading[:30] for heading in headers[0] if heading], 12)
            raise InputError(
                f"No table has the column {headings[0]!r}. The first has {known}. "
                'Correct "Table columns" or "Split tables by" (--columns, --split-by).'
            )
