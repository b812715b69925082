"""GREEDA: construction, then GM local search and swap local search in turn."""

import time
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import checks, construction, gm_local_search
from .costs import Costs
from .effort import effort_named
from .energy import energy_of
from .graph_matching import match_graphs
from .repair import repair
from .search import Partial, Search, Steps
from .solution import Solution, checked_costs, checked_table, cliques_of
from .swap_local_search import swap_round


class Progress(NamedTuple):
    stage: str
    fraction: float
    energy: float


def solve(costs: Costs, **options: Any) -> Solution:
    steps = solve_steps(costs, **options)
    while True:
        try:
            next(steps)
        except StopIteration as stop:
            return stop.value


def solve_steps(
    costs: Costs,
    *,
    seed: int = 0,
    threads: int = 1,
    effort: str = "default",
    method: str = "direct",
    start: Solution | Sequence[ArrayLike] | None = None,
    time_limit: float | None = None,
) -> Generator[Progress, None, Solution]:
    began = time.perf_counter()
    checks.one_of("method", method, ("direct", "sync"))
    with ThreadPoolExecutor(threads) as pool:
        matcher = partial(match_graphs, effort=effort)
        search = Search(checked_costs(costs), effort_named(effort), matcher, np.random.default_rng(seed), threads, pool)
        parts: list[Partial] = []
        fraction = 0.0
        for step in _run(search, start):
            parts, fraction = step.parts, fraction + 0.02 * (1 - fraction)
            yield Progress(step.stage, fraction, sum(part.energy for part in parts))
            if time_limit is not None and time.perf_counter() - began > time_limit:
                break
    return Solution(cliques_of(costs, [part.table for part in parts]), sum(part.energy for part in parts))


def _run(search: Search, start: Solution | Sequence[ArrayLike] | None) -> Steps:
    if start is None:
        solution = yield from construction.parallel(search, construction.shuffled_objects(search))
    else:
        table = repair(search.costs, checked_table("start", search.costs, start))
        solution = Partial(table, energy_of(search.costs, table))
    while True:
        before = solution.energy
        solution = yield from gm_local_search.parallel(search, solution)
        solution = yield from swap_round(search, solution)
        if before - solution.energy <= search.effort.tolerance * abs(solution.energy):
            return solution
