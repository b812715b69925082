"""Feasible solution construction: sequential (the paper's algorithm 1), parallel and incremental."""

from collections.abc import Callable

from napari_greeda.solver.cliques import merge, singletons
from napari_greeda.solver.stages.search import Partial, Search, Step, Steps, within

STAGE = "construction"
INCREMENTAL_OBJECTS = 5  # as in the paper's experiments


def shuffled_objects(search: Search) -> list[Partial]:
    order = search.rng.permutation(len(search.costs.sizes))
    return [Partial(singletons(search.costs._offsets, p), 0.0) for p in order]


def sequential(search: Search, parts: list[Partial]) -> Steps:
    """Match one object after another to the solution so far."""
    solution = parts[0]
    for k in range(1, len(parts)):
        solution = _join(search, parts[k], solution, search.seed())
        yield Step(STAGE, k / (len(parts) - 1), [solution])
    return solution


def parallel(search: Search, parts: list[Partial]) -> Steps:
    """Match partial solutions two by two, up a balanced binary tree. Each level runs on the pool."""
    joins, done = len(parts) - 1, 0
    while len(parts) > 1:
        tasks = [(search, parts[k], parts[k + 1], search.seed()) for k in range(0, len(parts) - 1, 2)]
        for joined in search.map(_join, tasks):
            parts = [*parts[2:], joined]  # an odd one out comes first on the next level
            done += 1
            yield Step(STAGE, done / joins, parts)
    return parts[0]


def incremental(search: Search, parts: list[Partial], improve: Callable[[Search, Partial], Steps]) -> Steps:
    """Solve the first few objects with all of GREEDA, so that fewer early errors spread, then go on."""
    core = yield from within(sequential(search, parts[:INCREMENTAL_OBJECTS]), 0.0, 0.1)
    core = yield from within(improve(search, core), 0.1, 0.5, stage=STAGE)
    return (yield from within(sequential(search, [core, *parts[INCREMENTAL_OBJECTS:]]), 0.5, 1.0))


def _join(search: Search, left: Partial, right: Partial, seed: int) -> Partial:
    labeling, energy = search.match(left.table, right.table, None, seed)
    return Partial(merge(left.table, right.table, labeling), left.energy + right.energy + energy)
