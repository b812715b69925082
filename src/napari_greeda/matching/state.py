"""The state of a run: each worm's place in the common frame, and its current cells."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor, wait
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeVar

import numpy as np

from napari_greeda.core.progress import Progress, Steps
from napari_greeda.core.settings import Settings
from napari_greeda.core.worm_match import UNMATCHED
from napari_greeda.matching.model.statistics import Observation, Statistics, learn_statistics
from napari_greeda.matching.pose.align import Placement
from napari_greeda.matching.pose.body import Body

FEW = 4  # training worms
SOFT_LABELS = 3  # how many of its likeliest cells a nucleus counts toward

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


class Fit(NamedTuple):
    """One worm, matched to a model that it had no part in."""

    points: np.ndarray  # (n, D) re-aligned
    cells: np.ndarray  # (n,)
    evidence: float  # the mean log odds of the matches: how well the worm fits
    candidates: np.ndarray  # (n, K) cell numbers, the likeliest first
    shares: np.ndarray  # (n, K) their probabilities
    warm_shares: np.ndarray  # (n, K) the same at a higher temperature, which shows near ties
    odds: np.ndarray  # (n, K) their log odds against being debris


@dataclass(eq=False)
class Member:
    """One worm of the cohort. Rows are those of `body`."""

    body: Body
    placement: Placement
    cells: np.ndarray  # (n,) cell numbers, or UNMATCHED
    pinned: np.ndarray  # (n,) bool
    fit: Fit | None = None
    doubtful: bool = False  # its handedness is not yet settled
    symmetric: bool = False  # its mirror image fits about as well
    poor: bool = False  # it fits badly, and so is no training worm
    other_starts: list[Placement] = field(default_factory=list)  # that laying it on the mean worm has found
    best_shares: list[np.ndarray] = field(default_factory=list)  # each nucleus's top warm share, by round

    @classmethod
    def unmatched(cls, body: Body, placement: Placement, *, doubtful: bool = False) -> "Member":
        """No nucleus has a cell, but those whose names are trusted."""
        cells = np.full(len(body), UNMATCHED) if body.anchors is None else body.anchors[body.rows]
        return cls(body, placement, cells, cells != UNMATCHED, doubtful=doubtful)

    @property
    def points(self) -> np.ndarray:
        return self.placement.points

    @property
    def edited(self) -> np.ndarray:
        """The pinned nuclei, less those that are so for their names."""
        anchors = self.body.anchors
        return self.pinned if anchors is None else self.pinned & (anchors[self.body.rows] == UNMATCHED)

    def restarted(self, body: Body, placement: Placement) -> "Member":
        """The same worm with the same pins, in another pose."""
        _, old, new = np.intersect1d(self.body.rows, body.rows, return_indices=True)
        cells, pinned = np.full(len(body), UNMATCHED), np.zeros(len(body), bool)
        cells[new], pinned[new] = self.cells[old], self.pinned[old]
        return Member(replace(body, anchors=self.body.anchors), placement, cells, pinned)

    @property
    def evidence(self) -> float:
        return self.fit.evidence if self.fit else -np.inf

    def observation(self, *, soft: bool) -> Observation:
        """Each nucleus's cell and the runners-up, as probable as they were when it was last matched."""
        if self.fit is None or not soft:
            return Observation.certain(self.points, self.body.traits, self.cells)
        candidates, shares = self.fit.candidates[:, :SOFT_LABELS], self.fit.shares[:, :SOFT_LABELS]
        others = np.where(
            (candidates == self.cells[:, None]) | self.pinned[:, None] | (shares < 0.01), 0, shares
        )
        chosen = self.fit.candidates == self.cells[:, None]
        own = np.where(chosen.any(1) & ~self.pinned, (self.fit.shares * chosen).sum(1), 1 - others.sum(1))
        cells, shares = np.column_stack([self.cells, candidates]), np.column_stack([own.clip(0.01), others])
        return Observation(self.points, self.body.traits, cells, shares)

    def adopt(self, fit: Fit) -> None:
        self.fit, self.cells = fit, fit.cells.copy()
        self.placement = self.placement._replace(points=fit.points)
        self.best_shares.append(fit.warm_shares[:, 0].clip(0, 1))


@dataclass(eq=False)
class Cohort:
    """All worms of a run, and the means to work on them."""

    settings: Settings
    pool: Executor
    elongated: bool
    members: list[Member] = field(default_factory=list)
    next_cell: int = 1  # no cell has had this number, or a higher one

    def each(
        self, stage: str, work: Callable[[Item], Outcome], items: Sequence[Item]
    ) -> Steps[list[Outcome]]:
        """Do `work` on all items at once. Outcomes are in the items' order, whatever the threads."""
        futures = [self.pool.submit(work, item) for item in items]
        outcomes: list[Outcome] = []
        for future in futures:
            yield Progress(stage, len(outcomes) / len(items))
            while not wait([future], timeout=0.25).done:  # so that a long item cannot delay a cancel
                yield Progress(stage, len(outcomes) / len(items))
            outcomes.append(future.result())
        return outcomes

    def statistics(
        self,
        training: Sequence[Member],
        wanted: np.ndarray | None = None,
        observe: Callable[..., Observation] = Member.observation,
    ) -> Statistics:
        """What `training` show of their cells, or of those among them that are `wanted`."""
        seen = count_cells(training)[0]
        if wanted is not None and np.isin(seen, wanted).any():
            seen = seen[np.isin(seen, wanted)]
        soft = len(training) > 1  # in a single worm, the runners-up would pass for all the variation
        observations = [observe(member, soft=soft) for member in training]
        statistics = learn_statistics(observations, seen, self.elongated)
        if len(training) > FEW:
            return statistics
        # A few worms show too little of the variation, so for that alone those that are left out help.
        left_out = [member for member in self.members if member not in training and not member.poor]
        if not left_out:
            return statistics
        observations += [observe(member, soft=soft) for member in left_out[:FEW]]
        pooled = learn_statistics(observations, seen, self.elongated)
        return statistics._replace(variances=pooled.variances, trait_variances=pooled.trait_variances)

    def start_cells(self, member: Member) -> None:
        """Give each unmatched nucleus a cell of its own, which other worms may then join."""
        free = np.flatnonzero((member.cells == UNMATCHED) & ~member.pinned)
        member.cells[free] = self.next_cell + np.arange(len(free))
        self.next_cell += len(free)


def count_cells(members: Sequence[Member]) -> tuple[np.ndarray, np.ndarray]:
    """The cells that the worms have, rising, and how many have each."""
    cells = np.concatenate([member.cells for member in members])
    return np.unique(cells[cells != UNMATCHED], return_counts=True)
