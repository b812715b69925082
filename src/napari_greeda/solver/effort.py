"""What each level of effort buys."""

import math
from typing import NamedTuple

from napari_greeda.solver import checks


class Effort(NamedTuple):
    greedy: int  # proposals in one small graph matching that has a start
    walks: int  # of proposals, in any graph matching
    steps: int  # proposals in a walk
    rivals: float  # assignments for each vertex, besides its own, that GM local search shortlists
    drafts: int  # that are crossed before local search, in a problem of middling size
    redrafts: int  # of the part of the problem on which those differ
    stages: int  # the most that the penalty for a draft's forbidden matches is raised in
    restarts: int
    every_swap: bool  # solve the swap of every pair of cliques, not only of the promising ones
    tolerance: float  # local search ends when a round gains no more than this times the energy per object


EFFORTS = {
    "fast": Effort(
        greedy=8,
        walks=2,
        steps=6,
        rivals=3,
        drafts=1,
        redrafts=2,
        stages=0,
        restarts=1,
        every_swap=False,
        tolerance=0.03,
    ),
    "default": Effort(
        greedy=32,
        walks=3,
        steps=6,
        rivals=3,
        drafts=2,
        redrafts=4,
        stages=5,
        restarts=1,
        every_swap=False,
        tolerance=1e-3,
    ),
    "thorough": Effort(
        greedy=128,
        walks=10,
        steps=8,
        rivals=math.inf,
        drafts=2,
        redrafts=8,
        stages=8,
        restarts=3,
        every_swap=True,
        tolerance=0.0,
    ),
}


def effort_named(name: str) -> Effort:
    return EFFORTS[checks.one_of("effort", name, EFFORTS)]
