"""What a user can say about a worm whose pose was not found."""

import math
from collections.abc import Container
from dataclasses import dataclass
from typing import Any

from napari_greeda.core.errors import InputError

Point = tuple[float, float, float]


@dataclass(frozen=True)
class Hint:
    """Help with one worm, which steers its pose at the next match."""

    midline: tuple[Point, ...] = ()  # z, y, x from nose to tail, in the units of `Worm.positions`
    mirrored: bool | None = None  # None leaves it to the evidence
    whole: bool = False  # the file holds one animal, and is not to be split

    def __post_init__(self) -> None:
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
