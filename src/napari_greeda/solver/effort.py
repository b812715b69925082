"""What each level of effort buys."""

from typing import NamedTuple

from . import checks


class Effort(NamedTuple):
    walks: int  # of proposals, in one graph matching
    steps: int  # proposals in a walk
    tolerance: float  # local search ends when a round gains less than this share of the energy


EFFORTS = {
    "fast": Effort(walks=2, steps=6, tolerance=1e-3),
    "default": Effort(walks=4, steps=8, tolerance=2e-5),
    "thorough": Effort(walks=16, steps=12, tolerance=0.0),
}


def effort_named(name: str) -> Effort:
    return EFFORTS[checks.one_of("effort", name, EFFORTS)]
