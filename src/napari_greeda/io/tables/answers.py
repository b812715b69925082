"""What we ask about a table that is not clear, and the user's answers from `Settings`."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from napari_greeda.core.errors import InputError
from napari_greeda.core.settings import Settings
from napari_greeda.io.tables.formats.rows import Rows
from napari_greeda.io.tables.layout import columns as words

SIZES = ("volume", "diameter", "radius")
ROLES = ("x", "y", "z", "label", "name", *SIZES, "unit")
NONE = "none"  # as `split_by`: the table is one specimen, whatever its columns suggest


class TableQuestion(InputError):
    """A table can be read in more than one way. `Settings.columns` and `Settings.split_by` answer.

    `guessed` (by role), `columns` (the same, as settings) and `split_by` are the likeliest answer.
    """

    def __init__(
        self, question: str, rows: Rows, guessed: Mapping[str, str] | None = None, split_by: str | None = None
    ) -> None:
        self.question, self.where = question, rows.where
        self.headings = tuple(rows.heading(column) for column in range(len(rows.header)))
        self.rows = tuple(map(tuple, rows.cells[:5]))
        self.guessed, self.split_by = dict(guessed or {}), split_by
        self.columns = columns = tuple(f"{role}={heading}" for role, heading in self.guessed.items())
        ways = []
        if split_by:
            ways.append(f'"Split tables by" (--split-by {_quoted(split_by)}, or split_by=)')
        if columns:
            ways.append(f'"Table columns" (--columns {" ".join(map(_quoted, columns))}, or columns=)')
        super().__init__(f"{question} Answer with {' or '.join(ways)}." if ways else question)

    def __reduce__(self) -> tuple:
        return InputError, (str(self),)  # what another process can be sent


class Answers(NamedTuple):
    columns: tuple[tuple[str, str], ...] = ()  # role and heading; an empty heading says that there is none
    split_by: str | None = None

    @classmethod
    def of(cls, settings: Settings | None) -> "Answers":
        return cls() if settings is None else cls(tuple(map(_answer, settings.columns)), settings.split_by)

    def headings(self, role: str) -> list[str]:
        """A role may be answered more than once, for tables of different makes."""
        return [heading for answered, heading in self.columns if answered == role]

    def column(self, role: str, header: Sequence[str]) -> int | None:
        places = (locate(heading, header) for heading in self.headings(role))
        return next((place for place in places if place is not None), None)

    def denies(self, role: str) -> bool:
        return "" in self.headings(role)

    @property
    def split_headings(self) -> list[str]:
        """Several are separated by commas, as in "worm,time"."""
        parts = map(str.strip, (self.split_by or "").split(","))
        return [part for part in parts if part and part.lower() != NONE]

    @property
    def splits_no_further(self) -> bool:
        return (self.split_by or "").rpartition(",")[2].strip().lower() == NONE

    def splitting(self, header: Sequence[str]) -> list[int]:
        """The columns of this table that tell its specimens apart."""
        if self.split_by in header:
            return [header.index(self.split_by)]
        places = (locate(heading, header) for heading in self.split_headings)
        return list(dict.fromkeys(place for place in places if place is not None))

    @property
    def unit(self) -> str:
        return next(iter(self.headings("unit")), "")


def locate(heading: str, header: Sequence[str]) -> int | None:
    """The column that the user means: by its heading, however loosely spelt, or by its number from 1."""
    for spelling in (str, words.key, lambda text: words.parse(text).key):
        if (wanted := spelling(heading)) and wanted in (spelt := [*map(spelling, header)]):
            return spelt.index(wanted)
    return int(heading) - 1 if heading.isdecimal() and 0 < int(heading[:9]) <= len(header) else None


def _answer(entry: str) -> tuple[str, str]:
    role, equals, heading = (part.strip() for part in entry.partition("="))
    if not equals or role.lower() not in ROLES:
        raise InputError(
            f"The table column {entry!r} is not of the form ROLE=HEADING, such as x=PosX. "
            f"The roles are {', '.join(ROLES)}."
        )
    if role.lower() == "unit" and not words.unit_of(heading).has_unit:
        raise InputError(
            f"{heading!r} is not a unit of length. Give one such as unit=um, unit=nm or unit=px."
        )
    return role.lower(), "" if heading.lower() == NONE else heading


def _quoted(word: str) -> str:
    return word[:60] if word.replace("=", "").replace("-", "_").isidentifier() else f'"{word[:60]}"'
