"""What the stages of one run share, and what they report."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .costs import Costs
from .effort import Effort
from .pair_costs import PairCosts, checked_labeling

Result = TypeVar("Result")
Matcher = Callable[..., np.ndarray]


class Partial(NamedTuple):
    """A (partial) solution with its energy."""

    table: np.ndarray
    energy: float


class Step(NamedTuple):
    """Where a run stands. If it is stopped here, `parts` is its answer, all other vertices unmatched."""

    stage: str
    fraction: float  # of this stage
    parts: list[Partial]


Steps = Generator[Step, None, Partial]


@dataclass(frozen=True)
class Search:
    """The problem and the means. Only the calling thread draws from `rng`, so threads change nothing."""

    costs: Costs
    effort: Effort
    matcher: Matcher
    rng: np.random.Generator
    threads: int
    pool: ThreadPoolExecutor

    def seed(self) -> int:
        return int(self.rng.integers(2**31))

    def map(self, function: Callable[..., Result], tasks: Iterable[tuple[Any, ...]]) -> Iterator[Result]:
        """`function(*task)` for each task, in order, with a few tasks under way on the pool."""
        pending: deque[Future[Result]] = deque()
        for task in tasks:
            if self.threads == 1:
                yield function(*task)
                continue
            pending.append(self.pool.submit(function, *task))
            if len(pending) > 2 * self.threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()

    def match(
        self, left: np.ndarray, right: np.ndarray, start: np.ndarray | None, seed: int
    ) -> tuple[np.ndarray, float]:
        """Match the cliques of two partial solutions. Returns the labeling, and its energy less `start`'s."""
        costs = PairCosts._of(self.costs._between(left, right))
        answer = self.matcher(costs, start=None if start is None else start.copy(), seed=seed)
        labeling = checked_labeling("the matcher's labeling", answer, costs.n_left, costs.n_right)
        energy = costs.energy(labeling)
        if energy == np.inf:
            raise ValueError("the matcher's labeling holds a match that is not among the assignments")
        return labeling, energy if start is None else energy - costs.energy(start)
