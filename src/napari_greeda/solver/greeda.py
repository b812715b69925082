"""GREEDA: construction, then GM local search and swap local search in turn."""

from collections.abc import Callable, Generator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from napari_greeda.solver.cliques import differing
from napari_greeda.solver.costs.energy import energy_of
from napari_greeda.solver.costs.listed import ListedCosts
from napari_greeda.solver.stages import construction, gm_local_search
from napari_greeda.solver.stages.crossover import adopt, cross
from napari_greeda.solver.stages.repair import repaired
from napari_greeda.solver.stages.search import Partial, Search, Step, Steps, within
from napari_greeda.solver.stages.swap_local_search import swap_round
from napari_greeda.solver.stages.synchronization import Labelings, SyncCosts, pairwise_steps

Round = Callable[[Search, Partial], Steps]

CONSTRUCTIONS = ("parallel", "sequential", "incremental")
GM_SEARCHES: dict[str, Round] = {
    "pipelined": gm_local_search.pipelined,
    "sequential": gm_local_search.sequential,
    "parallel": gm_local_search.parallel,
    "best-improvement": gm_local_search.best_improvement,
}
DRAFT_TOLERANCE = 0.05  # as `Effort.tolerance`
AFTER_REDRAFTING = 5  # times the usual tolerance, as little is then left for a second round


class Plan(NamedTuple):
    """Which of GREEDA's variants a run uses."""

    construction: str
    gm_round: Round | None
    swap_round: Round | None
    drafts: int
    sync: str | None  # the objective, if synchronisation is to take the place of construction
    restarts: int
    labelings: Labelings | None = None  # to be synchronised, in place of a matching of every pair
    redrafts: int = 0  # of the part on which the drafts differ
    rough: bool = False  # drafts get one round of search, as their faults show against each other


def usual_plan(search: Search) -> Plan:
    """More drafts where they cost next to nothing, and fewer where many objects even out errors."""
    sizes, drafts, redrafts = search.costs.sizes, search.effort.drafts, search.effort.redrafts
    if len(sizes) <= 2:
        drafts = 0
    elif len(sizes) > 16:
        drafts = 1
    elif sum(sizes) <= 500:
        drafts, redrafts = 2 * drafts, 0
    rounds = gm_local_search.pipelined, swap_round
    return Plan("parallel", *rounds, drafts, None, search.effort.restarts, redrafts=redrafts)


def greeda(search: Search, plan: Plan, start: np.ndarray | None = None) -> Steps:
    """Run `plan.restarts` times, first from the table `start` if there is one, and cross the results."""
    best = None
    for run in range(plan.restarts):
        steps = _run(search, plan, start if run == 0 else None)
        solution = yield from within(steps, run / plan.restarts, (run + 1) / plan.restarts)
        best = solution if best is None else cross(search.costs, best, solution)
        yield Step("local search", (run + 1) / plan.restarts, [best])
    assert best is not None
    return best


def _run(search: Search, plan: Plan, table: np.ndarray | None) -> Steps:
    share, tolerance = 0.0 if table is not None else 0.6, search.effort.tolerance
    if table is not None:
        solution = repaired(search.costs, table)
    elif plan.sync:
        solution = yield from within(_synchronized(search, plan), 0.0, share)
    elif plan.redrafts and plan.drafts > 1 and isinstance(search.costs, ListedCosts):
        solution = yield from within(_redrafted(search, search.costs, plan._replace(rough=True)), 0.0, share)
        tolerance *= AFTER_REDRAFTING
    else:
        solution = yield from within(_drafted(search, plan), 0.0, share)
    yield Step("local search", share, [solution])
    return (yield from within(local_search(search, solution, plan, tolerance), share, 1.0))


def local_search(search: Search, solution: Partial, plan: Plan, tolerance: float) -> Steps:
    """Alternate the searches until a round gains at most `tolerance` times the energy per object."""
    rounds = [one_round for one_round in (plan.gm_round, plan.swap_round) if one_round]
    objects = solution.table.shape[1]
    # A round of best-improvement moves only one object.
    tolerance /= objects**2 if plan.gm_round is gm_local_search.best_improvement else objects
    done = 0.0
    while True:
        before = solution.energy
        for one_round in rounds:
            share = 0.5 * (1 - done) / len(rounds)  # nobody knows how many rounds are to come
            solution = yield from within(one_round(search, solution), done, done + share)
            done += share
        if not before - solution.energy > tolerance * abs(solution.energy):
            return solution


def _constructed(search: Search, plan: Plan) -> Steps:
    objects = construction.shuffled_objects(search)
    if plan.construction == "incremental":
        improve = partial(local_search, plan=usual_plan(search), tolerance=search.effort.tolerance)
        return construction.incremental(search, objects, improve)
    return (construction.parallel if plan.construction == "parallel" else construction.sequential)(
        search, objects
    )


def _crossed_drafts(
    search: Search, plan: Plan
) -> Generator[Step, None, tuple[Partial, Partial, list[np.ndarray]]]:
    """The cross of some drafts, the same repaired, and the table of each draft.

    A draft is a construction and a little GM local search, on relaxed costs. Otherwise one stray
    member of a clique shuts out the right ones, and no single move can undo that.
    """
    loose = replace(search, costs=search.costs._relaxed(0.0))
    tolerance = np.inf if plan.rough else DRAFT_TOLERANCE
    relaxed, best, tables = loose.costs is not search.costs, None, []
    for k in range(plan.drafts):
        low, middle, high = (np.array([0, 0.3, 1]) + k) / (plan.drafts + relaxed)
        draft = yield from within(_constructed(loose, plan), low, middle, relaxed=relaxed)
        steps = local_search(loose, draft, plan._replace(swap_round=None), tolerance)
        draft = yield from within(steps, middle, high, relaxed=relaxed)
        tables.append(draft.table)
        best = draft if best is None else cross(loose.costs, best, draft)
        valid = repaired(search.costs, best.table) if relaxed else best
        yield Step(gm_local_search.STAGE, high, [valid])
    assert best is not None
    return best, valid, tables


def _drafted(search: Search, plan: Plan) -> Steps:
    """The paper's construction; or else the cross of some drafts, rid of its forbidden matches."""
    if plan.drafts == 0:
        return (yield from _constructed(search, plan))
    best, valid, _ = yield from _crossed_drafts(search, plan)
    if len(valid.table) == len(best.table):  # nothing needed repair
        return valid
    done = plan.drafts / (plan.drafts + 1)
    best = yield from within(_hardened(search, plan, best), done, 1.0, relaxed=True)
    return repaired(search.costs, best.table)._replace(swaps_tried=best.swaps_tried)


def _redrafted(search: Search, costs: ListedCosts, plan: Plan) -> Steps:
    """Hold the cliques that all drafts share, and solve the rest as a problem of its own.

    That is where the errors are, and it is small enough for more drafts.
    """
    _, solution, drafts = yield from _crossed_drafts(search, plan)
    disputed = np.any([differing(solution.table, draft, costs._n_vertices) for draft in drafts], axis=0)
    if not disputed.any():
        return solution
    rest, vertices = costs._without(solution.table[~disputed])
    steps = _run(replace(search, costs=rest), plan._replace(drafts=plan.redrafts, redrafts=0), None)
    found = yield from within(steps, plan.drafts / (plan.drafts + 1), 1.0, parts=[solution], relaxed=False)
    solution = adopt(costs, solution, np.where(found.table >= 0, vertices[found.table], np.int32(-1)))
    return solution._replace(swaps_tried=solution.table)


def _hardened(search: Search, plan: Plan, draft: Partial) -> Steps:
    """Raise the price of a forbidden match in stages, so that cliques regroup before any is broken up.

    It goes from what one match gains to what half of a vertex's matches gain.
    """
    sizes, objects = (draft.table >= 0).sum(axis=1), draft.table.shape[1]
    gain = abs(draft.energy) / (sizes * (sizes - 1) / 2).sum()
    stages = min(objects // 6, search.effort.stages) if objects > 6 else 0  # small cliques lose little
    for k in range(stages):
        costs = search.costs._relaxed(float(gain * (objects / 2) ** ((k + 0.5) / stages)))
        draft = draft._replace(energy=energy_of(costs, draft.table))
        one_round = local_search(replace(search, costs=costs), draft, plan, np.inf)
        draft = yield from within(one_round, k / stages, (k + 1) / stages)
    return draft


def _synchronized(search: Search, plan: Plan) -> Steps:
    share = 0.7 if plan.labelings is None else 0.0
    if plan.labelings is None:
        pairwise = yield from within(pairwise_steps(search), 0.0, share)
        plan = plan._replace(labelings=pairwise.labelings)
    steps = synchronization(search, plan._replace(restarts=1))
    consistent = yield from within(steps, share, 1.0, stage="synchronisation", relaxed=True)
    return repaired(search.costs, consistent.table)


def synchronization(search: Search, plan: Plan) -> Steps:
    """GREEDA (Sync), in the plan's variant. The energy is that of the synchronisation problem."""
    assert plan.labelings is not None and plan.sync is not None
    search = replace(search, costs=SyncCosts(search.costs, plan.labelings, plan.sync))
    return greeda(search, plan._replace(sync=None))
