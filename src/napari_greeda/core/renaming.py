"""Recognising a result's masks and tables by their content, though they have other names by now."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

from napari_greeda.core.carry_over import with_owners
from napari_greeda.core.hints import file_of
from napari_greeda.core.result import Result
from napari_greeda.core.worm import Worm

T = TypeVar("T")


def new_names(result: Result, worms: Sequence[Worm]) -> dict[str, str]:
    """For each of a result's files whose very content is now in one of another name, that name."""
    old = {match.worm.file_name: match.worm.source.checksum for match in result.matches}
    new = {worm.name: worm.source.checksum for worm in worms}
    left = {name: digest for name, digest in old.items() if digest and new.get(name) != digest}
    come = {name: digest for name, digest in new.items() if old.get(name) != digest}
    copies, holder = (
        Counter([*left.values(), *come.values()]),
        {digest: name for name, digest in come.items()},
    )
    moves = {
        name: holder[digest] for name, digest in left.items() if digest in holder and copies[digest] == 2
    }
    # A mask that was repainted is still that worm, though a backup holds its earlier state.
    return {name: to for name, to in moves.items() if name not in new or name in moves.values()}


def with_file_names(result: Result, names: Mapping[str, str]) -> Result:
    """A result whose files have new `names`. One whose name another has taken is called `NAME (earlier)`."""
    files = {match.worm.file_name for match in result.matches}
    names = {name: f"{name} (earlier)" for name in names.values()} | dict(names)

    def renamed(name: str) -> str:
        file = file_of(name, files)
        return names.get(file, file) + name.removeprefix(file)

    def rekeyed(by_worm: dict[str, T]) -> dict[str, T]:
        return {renamed(name): value for name, value in by_worm.items()}

    return replace(
        result,
        matches=[replace(m, worm=replace(m.worm, name=renamed(m.worm.name))) for m in result.matches],
        history=with_owners(result.history, lambda worm, _: renamed(worm)),
        hints=rekeyed(result.hints),
        groups=rekeyed(result.groups),
        images=rekeyed(result.images),
        titles=rekeyed(result.titles),
        painted_over=rekeyed(result.painted_over),
    )
