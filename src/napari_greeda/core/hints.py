"""What a user can say about a worm whose pose was not found."""

import math
from collections.abc import Collection, Container, Mapping
from dataclasses import dataclass
from typing import Any

from napari_greeda.core.errors import InputError
from napari_greeda.core.wording import listed

Point = tuple[float, float, float]


@dataclass(frozen=True)
class Hint:
    """Help with one worm, which steers its pose at the next match."""

    midline: tuple[Point, ...] = ()  # z, y, x from nose to tail, in the units of `Worm.positions`
    mirrored: bool | None = None  # None leaves it to the evidence
    whole: bool = False  # the file holds one animal, and is not to be split

    def __post_init__(self) -> None:
        for name in "mirrored", "whole":
            if hasattr(value := getattr(self, name), "item") and value.size == 1:  # out of a table
                object.__setattr__(self, name, value.item())
        if not isinstance(self.mirrored, bool | None):
            raise InputError(f"mirrored must be True, False or None, not {self.mirrored!r}.")
        if not isinstance(self.whole, bool):
            raise InputError(f"whole must be True or False, not {self.whole!r}.")
        object.__setattr__(self, "midline", _points(self.midline))  # frozen, so through the back door

    def __bool__(self) -> bool:
        """Whether it says anything."""
        return bool(self.midline) or self.mirrored is not None or self.whole


def _points(given: Any) -> tuple[tuple[float, ...], ...]:
    """Rows of z, y, x from any table of numbers. Rows of y, x lie at z = 0, as a 2D worm does."""
    problem = "A midline must be two or more different points from nose to tail, each as z, y, x."
    try:
        if hasattr(given, "columns"):  # such as some rows of `Result.midline_table()`
            given = given[[axis for axis in "zyx" if axis in given.columns]].to_numpy()
        points = [tuple(map(float, point)) for point in given]
    except (TypeError, ValueError):
        raise InputError(problem) from None
    if {len(point) for point in points} == {2}:
        points = [(0.0, *point) for point in points]
    # A double click gives a point twice, and a step of no length has no direction.
    points = [point for k, point in enumerate(points) if k == 0 or point != points[k - 1]]
    if len(points) == 1 or not all(len(point) == 3 and all(map(math.isfinite, point)) for point in points):
        raise InputError(problem)
    return tuple(points)


def file_of(name: str, files: Container[str]) -> str:
    """Which of `files` holds the animal `FILE#2`. Any other name stays as it is."""
    file, _, number = name.rpartition("#")
    return file if name not in files and number.isdecimal() and file in files else name


def check_hints(hints: Any) -> None:
    if not isinstance(hints, Mapping) or not all(isinstance(hint, Hint) for hint in hints.values()):
        raise InputError('hints must give a Hint for each worm, as in {"worm1": Hint(mirrored=True)}.')


def merged_hints(earlier: Mapping[str, Hint], given: Any, files: Collection[str]) -> dict[str, Hint]:
    """The hints for a match of `files`, by worm. One that is given replaces that worm's earlier one."""
    check_hints(earlier)
    check_hints(given)
    if strangers := [name for name in given if file_of(str(name), files) not in files]:
        raise InputError(f"There is a hint for {listed(strangers)}, but the worms are {listed([*files])}.")
    hints = {name: hint for name, hint in {**earlier, **given}.items() if file_of(name, files) in files}
    for name, hint in list(hints.items()):
        if hint.whole and (file := file_of(name, files)) != name:  # said of one animal, it means the file
            own = hints.get(file, Hint())
            mirrored = hint.mirrored if own.mirrored is None else own.mirrored
            hints[file] = Hint(own.midline or hint.midline, mirrored, whole=True)
    whole = {name for name, hint in hints.items() if hint.whole and name in files}
    return {
        name: hint
        for name, hint in hints.items()
        if hint and (name in files or file_of(name, files) not in whole)
    }
