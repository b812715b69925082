"""What each level of effort buys."""

from typing import NamedTuple

from . import checks


class Effort(NamedTuple):
    greedy: int  # proposals in one small graph matching
    walks: int  # of proposals, in any graph matching
    steps: int  # proposals in a walk
    tolerance: float  # local search ends when a round gains less than this share of the energy


EFFORTS = {
    "fast": Effort(greedy=16, walks=2, steps=6, tolerance=1e-3),
    "default": Effort(greedy=64, walks=3, steps=6, tolerance=2e-5),
    "thorough": Effort(greedy=256, walks=12, steps=8, tolerance=0.0),
}


def effort_named(name: str) -> Effort:
    return EFFORTS[checks.one_of("effort", name, EFFORTS)]
