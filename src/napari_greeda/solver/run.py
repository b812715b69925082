"""The entry points: check the options, watch the clock, and keep the best valid solution."""

import math
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from napari_greeda.solver import checks
from napari_greeda.solver.compiling.watch import compiling
from napari_greeda.solver.costs.energy import energy_of
from napari_greeda.solver.costs.interface import Costs
from napari_greeda.solver.greeda import CONSTRUCTIONS, GM_SEARCHES, Plan, greeda, synchronization, usual_plan
from napari_greeda.solver.solution import Solution, checked_table, cliques_of
from napari_greeda.solver.stages.repair import repaired
from napari_greeda.solver.stages.search import Matcher, Partial, Search, Steps, finish
from napari_greeda.solver.stages.synchronization import OBJECTIVES, Labelings


class Progress(NamedTuple):
    """The stage, a rough share of the whole run that is done, and the least energy so far."""

    stage: str
    fraction: float
    energy: float


def solve(costs: Costs, **options: Any) -> Solution:
    """Solve a multi-graph matching problem. It takes the options of `solve_steps`, and runs it to the end."""
    return finish(solve_steps(costs, **options))


def solve_steps(
    costs: Costs,
    *,
    seed: int = 0,
    threads: int = 1,
    effort: str = "default",
    method: str = "direct",
    start: Solution | Sequence[ArrayLike] | None = None,
    time_limit: float | None = None,
    restarts: int | None = None,
    drafts: int | None = None,
    construction: str = "parallel",
    gm_search: str | None = "pipelined",
    acceptance: str = "parts",
    swap_search: bool = True,
    swap_solver: str = "variable-depth",
    sync: str = "sparse",
    labelings: Labelings | None = None,
    matcher: Matcher | None = None,
) -> Generator[Progress, None, Solution]:
    """GREEDA as a generator that yields `Progress` and returns the `Solution`. Closing it cancels the run.

    The solution is cycle-consistent, holds no forbidden match, and does not depend on `threads`.

    effort: "fast", "default" or "thorough". It also sets `restarts` and `drafts`, unless given.
    method: "direct" constructs the first solution, and "sync" synchronises pairwise matchings.
    start: a solution to improve instead, or each object's clique numbers (-1: unmatched).
        Its forbidden matches are repaired.
    time_limit: seconds after which the best solution so far is returned. Compiling does not count.
    restarts: independent runs. The result is at least as good as each.
    drafts: quick solutions that are crossed before local search; 0 constructs once, as the paper does.
    construction: "parallel", "sequential" or "incremental".
    gm_search: "pipelined", "sequential", "parallel", "best-improvement" or None.
    acceptance: of a proposal in GM local search: the "parts" that pay, or the "whole" or nothing.
    swap_search: whether to use swap local search.
    swap_solver: for its binary problems: "variable-depth", or the paper's "qpbo-i".
    sync: the objective of synchronisation: "sparse", "dense" or "hamming".
    labelings: for pairs (p, q) of objects, to be synchronised into the first solution.
    matcher: `matcher(pair_costs, start=labeling or None, seed=int) -> labeling` replaces `match_graphs`.
    """
    search = Search.checked(costs, seed, threads, effort, matcher)
    variant = restarts, drafts, construction, gm_search, acceptance, swap_search, swap_solver
    search, plan = _planned(search, *variant)
    checks.one_of("sync", sync, OBJECTIVES)
    if checks.one_of("method", method, ("direct", "sync")) == "sync" or labelings is not None:
        plan = plan._replace(sync=sync, labelings=labelings)
    if start is not None and labelings is not None:
        raise ValueError("give either a start or labelings to synchronise, not both")
    seconds = math.inf if time_limit in (None, math.inf) else checks.real_number("time_limit", time_limit, 0)
    table = None if start is None else checked_table("start", costs, start)
    return _watched(search, greeda(search, plan, table), seconds)


def synchronize(
    costs: Costs,
    labelings: Labelings,
    *,
    objective: str = "sparse",
    seed: int = 0,
    threads: int = 1,
    effort: str = "default",
    **variant: Any,
) -> Solution:
    """The cycle-consistent matching nearest to `labelings`, which maps pairs (p, q) of objects to labelings.

    "dense" keeps as many of the given matches as it can, and "hamming" changes as few matches as it
    can. Both ignore `costs`, so their energy may be infinite. "sparse" is as dense, but never returns
    a forbidden match. `variant` takes the options of `solve_steps` from `restarts` to `swap_solver`.
    """
    checks.one_of("objective", objective, OBJECTIVES)
    search, plan = _planned(Search.checked(costs, seed, threads, effort, None), **variant)
    with closing(search):
        table = finish(synchronization(search, plan._replace(sync=objective, labelings=labelings))).table
    if objective == "sparse":  # it knows of forbidden matches, but not of those that forbid each other
        table = repaired(costs, table).table
    return Solution(cliques_of(costs, [table]), energy_of(costs, table))


def _planned(
    search: Search,
    restarts: int | None = None,
    drafts: int | None = None,
    construction: str = "parallel",
    gm_search: str | None = "pipelined",
    acceptance: str = "parts",
    swap_search: bool = True,
    swap_solver: str = "variable-depth",
) -> tuple[Search, Plan]:
    """Check the options that choose among GREEDA's variants."""
    search = replace(
        search,
        whole_proposals=checks.one_of("acceptance", acceptance, ("parts", "whole")) == "whole",
        qpbo_i=checks.one_of("swap_solver", swap_solver, ("variable-depth", "qpbo-i")) == "qpbo-i",
    )
    usual = usual_plan(search)
    return search, usual._replace(
        construction=checks.one_of("construction", construction, CONSTRUCTIONS),
        gm_round=None
        if gm_search is None
        else GM_SEARCHES[checks.one_of("gm_search", gm_search, GM_SEARCHES)],
        swap_round=usual.swap_round if swap_search else None,
        drafts=usual.drafts if drafts is None else checks.whole_number("drafts", drafts),
        restarts=usual.restarts if restarts is None else checks.whole_number("restarts", restarts, 1),
    )


def _watched(search: Search, steps: Steps, seconds: float) -> Generator[Progress, None, Solution]:
    began = compiling.clock()
    best: list[Partial] = []  # nothing is matched, which costs nothing
    history = [(0.0, 0.0)]
    with closing(search), closing(steps):
        for step in steps:
            expired = compiling.clock() - began > seconds
            if expired or not step.relaxed:
                parts = (
                    [repaired(search.costs, part.table) for part in step.parts]
                    if step.relaxed
                    else step.parts
                )
                energy = sum(part.energy for part in parts)
                if energy < history[-1][1]:
                    best = parts
                    history.append((compiling.clock() - began, energy))
            if expired:
                break
            yield Progress(step.stage, float(step.fraction), history[-1][1])
    energy = math.fsum(energy_of(search.costs, part.table) for part in best)
    return Solution(cliques_of(search.costs, [part.table for part in best]), energy, tuple(history))
