"""What the stages of one run share, and what they report."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from napari_greeda.solver import checks
from napari_greeda.solver.costs.energy import energy_of
from napari_greeda.solver.costs.interface import Costs, checked_costs
from napari_greeda.solver.costs.pair_costs import (
    PairCosts,
    checked_labeling,
    chosen_assignments,
    graph_energy,
    labeling_of,
)
from napari_greeda.solver.costs.shortlist import Shortlist
from napari_greeda.solver.effort import Effort, effort_named
from napari_greeda.solver.subproblems.graph_matching import improved

Result = TypeVar("Result")
Matcher = Callable[..., np.ndarray]
FEWEST_SHORTLISTED = 200  # vertices; smaller problems are quick anyway, and may change as a whole


class Partial(NamedTuple):
    """A (partial) solution with its energy."""

    table: np.ndarray
    energy: float
    swaps_tried: np.ndarray | None = None  # the table on which swap local search last began a round

    def moved_to(self, table: np.ndarray, change: float, costs: Costs) -> "Partial":
        """The solution after a move. Once a huge cost has left the sum, its rounding error would remain."""
        energy = self.energy + float(change)
        if abs(change) > 1e3 * abs(energy):
            energy = energy_of(costs, table)
        return self._replace(table=table, energy=energy)


class Step(NamedTuple):
    """Where a run stands. If it is stopped here, `parts` is its answer, all other vertices unmatched."""

    stage: str
    fraction: float  # of this stage
    parts: list[Partial]
    relaxed: bool = False  # the parts may hold forbidden matches, and their energies are not the true ones


Steps = Generator[Step, None, Partial]


def within(
    steps: Generator[Step, None, Result], low: float, high: float, **changes: Any
) -> Generator[Step, None, Result]:
    """Run a stage as the stretch from `low` to `high` of a longer one, changing other fields of its steps."""
    while True:
        try:
            step = next(steps)
        except StopIteration as stop:
            return stop.value
        yield step._replace(fraction=low + (high - low) * step.fraction, **changes)


def finish(steps: Generator[Any, None, Result]) -> Result:
    while True:
        try:
            next(steps)
        except StopIteration as stop:
            return stop.value


@dataclass(frozen=True)
class Search:
    """The problem and the means. Only the calling thread draws from `rng`, so threads change nothing."""

    costs: Costs
    effort: Effort
    matcher: Matcher | None  # in place of fusion moves
    rng: np.random.Generator
    threads: int
    pool: ThreadPoolExecutor
    whole_proposals: bool = False  # GM local search accepts a proposal whole or not at all
    qpbo_i: bool = False  # swap local search solves its binary problems with QPBO-I

    @classmethod
    def checked(cls, costs: Costs, seed: int, threads: int, effort: str, matcher: Matcher | None) -> "Search":
        if matcher is not None and not callable(matcher):
            raise TypeError(f"matcher must be a function, not {matcher!r}")
        return cls(
            checked_costs(costs),
            effort_named(effort),
            matcher,
            np.random.default_rng(checks.whole_number("seed", seed)),
            checks.whole_number("threads", threads, 1),
            ThreadPoolExecutor(threads),
        )

    def close(self) -> None:
        self.pool.shutdown(cancel_futures=True)

    def seed(self) -> int:
        return int(self.rng.integers(2**31))

    def map(
        self, function: Callable[..., Result], tasks: Iterable[tuple[Any, ...]], ahead: int = 0
    ) -> Iterator[Result]:
        """`function(*task)` for each task, in order, on the pool.

        With `ahead`, a task is taken just after the result that many places before it has been used.
        """
        pending: deque[Callable[[], Result]] = deque()
        for task in tasks:
            call = partial(function, *task)
            pending.append(call if self.threads == 1 else self.pool.submit(call).result)
            if len(pending) >= (ahead or 2 * self.threads):
                yield pending.popleft()()
        while pending:
            yield pending.popleft()()

    def match(
        self, left: np.ndarray, right: np.ndarray, start: np.ndarray | None, seed: int
    ) -> tuple[np.ndarray, float]:
        """Match the cliques of two partial solutions. Returns the labeling, and its energy less `start`'s."""
        narrowed = self.effort.rivals < np.inf and len(left) >= FEWEST_SHORTLISTED
        shortlist = Shortlist(start, self.effort.rivals) if start is not None and narrowed else None
        graph = self.costs._between(left, right, shortlist)
        # Relaxed costs list only the likely assignments, which the start may stray from.
        chosen = np.full(len(left), -1, np.int32) if start is None else chosen_assignments(graph, start)
        if self.matcher is None:
            chosen, change = improved(graph, chosen, self.effort, seed)
            return labeling_of(graph, chosen), change
        costs = PairCosts._of(graph)
        answer = self.matcher(costs, start=None if start is None else labeling_of(graph, chosen), seed=seed)
        labeling = checked_labeling("the matcher's labeling", answer, costs.n_left, costs.n_right)
        energy = costs.energy(labeling)
        if energy == np.inf:
            raise ValueError(
                "the matcher's labeling holds a match that is not among the assignments, or forbidden"
            )
        return labeling, energy - graph_energy(graph, chosen)
