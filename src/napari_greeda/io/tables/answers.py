"""What we ask about a table that is not clear, and the user's answers from `Settings`."""

from collections.abc import Sequence
from typing import NamedTuple

from napari_greeda.core.errors import InputError
from napari_greeda.core.settings import Settings

SIZES = ("volume", "diameter", "radius")
ROLES = ("x", "y", "z", "label", "name", *SIZES, "unit")
NONE = "none"  # as `split_by`: the table is one specimen, whatever its columns suggest


class TableQuestion(InputError):
    """A table can be read in more than one way. `Settings.columns` and `Settings.split_by` answer.

    `columns` and `split_by` are the likeliest answer, if there is one.
    """

    def __init__(
        self,
        question: str,
        headings: Sequence[str] = (),
        columns: Sequence[str] = (),
        split_by: str | None = None,
    ) -> None:
        self.question, self.headings = question, tuple(filter(None, headings))
        self.columns, self.split_by = tuple(columns), split_by
        ways = []
        if split_by:
            ways.append(f'"Split tables by" (--split-by {_quoted(split_by)}, or split_by=)')
        if columns:
            ways.append(f'"Table columns" (--columns {" ".join(map(_quoted, columns))}, or columns=)')
        super().__init__(f"{question} Answer with {' or '.join(ways)}." if ways else question)

    def __reduce__(self) -> tuple:
        return type(self), (self.question, self.headings, self.columns, self.split_by)


class Answers(NamedTuple):
    columns: tuple[tuple[str, str], ...] = ()  # role and heading; an empty heading says that there is none
    split_by: str | None = None

    @classmethod
    def of(cls, settings: Settings | None) -> "Answers":
        if settings is None:
            return cls()
        return cls(tuple(map(_answer, settings.columns)), settings.split_by)

    def headings(self, role: str) -> list[str]:
        """A role may be answered more than once, for tables of different makes."""
        return [heading for answered, heading in self.columns if answered == role]


def _answer(entry: str) -> tuple[str, str]:
    role, equals, heading = (part.strip() for part in entry.partition("="))
    if not equals or role.lower() not in ROLES:
        raise InputError(
            f"The table column {entry!r} is not of the form ROLE=HEADING, such as x=PosX. "
            f"The roles are {', '.join(ROLES)}."
        )
    return role.lower(), "" if heading.lower() == NONE else heading


def _quoted(word: str) -> str:
    return word if word.replace("=", "").replace("-", "_").isidentifier() else f'"{word}"'
