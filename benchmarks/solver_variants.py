"""The solver alone, without starting and reading: the published problems, and GREEDA's variants."""

import time
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from statistics import median

import numpy as np
from harness import DATA, Table
from solver_problems import POSITION_SD, read_worms

from napari_greeda.io.dd import read_dd, write_dd
from napari_greeda.solver import (
    Costs,
    GeometricCosts,
    Solution,
    match_graphs,
    match_pairs,
    solve,
    synchronize,
)

BEST_KNOWN = {"hotel4": -13.8661, "house8": -147.5172, "synthetic4": -558.4790, "pair19": -170.6371}
BUILT = {"drafts": 0, "gm_search": None, "swap_search": False}
PLAIN = {"drafts": 0, "swap_search": False}
VARIANTS = {
    "sequential construction alone": BUILT | {"construction": "sequential"},
    "parallel construction alone": BUILT,
    "incremental construction alone": BUILT | {"construction": "incremental"},
    "sparse synchronisation alone": {"objective": "sparse"},
    "dense synchronisation, repaired": {"objective": "dense"},
    "Hamming synchronisation, repaired": {"objective": "hamming"},
    "parallel construction, swap search": {"drafts": 0, "gm_search": None},
    "the same with QPBO-I": {"drafts": 0, "gm_search": None, "swap_solver": "qpbo-i"},
    "parallel construction, best-improvement GM search": PLAIN | {"gm_search": "best-improvement"},
    "parallel construction, parallel GM search": PLAIN | {"gm_search": "parallel"},
    "the same with whole proposals": PLAIN | {"gm_search": "parallel", "acceptance": "whole"},
    "parallel construction, sequential GM search": PLAIN | {"gm_search": "sequential"},
    "parallel construction, pipelined GM search": PLAIN,
    "parallel construction, pipelined GM and swap search": {"drafts": 0},
    "nearest to the paper: sequential, whole proposals, QPBO-I": {
        "drafts": 0,
        "construction": "sequential",
        "gm_search": "sequential",
        "acceptance": "whole",
        "swap_solver": "qpbo-i",
    },
    "sparse synchronisation, both searches": {"method": "sync"},
    "one draft, both searches": {"drafts": 1},
    "**default**: two drafts, redrafting, both searches": {},
    "the default with whole proposals": {"acceptance": "whole"},
    "the default with QPBO-I": {"swap_solver": "qpbo-i"},
    "effort fast": {"effort": "fast"},
    "effort thorough": {"effort": "thorough"},
}


def measure(
    solver: Callable[[int], float], runs: int, clock: Callable[[], float] = time.process_time
) -> Iterator[float]:
    """The median energy and seconds of `solver(seed)`."""
    results = []
    for seed in range(runs):
        began = clock()
        results.append((solver(seed), clock() - began))
    return map(median, zip(*results, strict=True))


def small_rows(runs: int) -> Table:
    import pylibmgm

    yield "file", "best known", "greeda", "ms", "pylibmgm", "ms"
    for name, best in BEST_KNOWN.items():
        path = DATA / "dd" / f"{name}.dd"
        costs = read_dd(path)
        solve(costs)  # loads the kernels
        if len(costs.sizes) == 2:
            model, peer = pylibmgm.io.parse_dd_file_gm(path), pylibmgm.solver.solve_gm
        else:
            model, peer = pylibmgm.io.parse_dd_file(path), pylibmgm.solver.solve_mgm
        ours = measure(lambda seed, costs=costs: solve(costs, seed=seed).energy, runs)
        theirs = measure(lambda _, model=model, peer=peer: peer(model).evaluate(), runs)
        yield name, f"{best:.4f}", *(x for e, s in (ours, theirs) for x in (f"{e:.4f}", f"{1000 * s:.0f}"))


def pair_rows(problem: Path, runs: int) -> Table:
    """Our graph matching against pylibmgm's, the original fusion moves, from no start."""
    import pylibmgm

    costs, totals = read_dd(problem), {}
    match_graphs(costs.pair(0, 1), effort="fast")  # loads the kernels
    pairs = [pair for _, pair in islice(costs.pairs(), 6)]
    for pair in pairs:
        write_dd(pair, problem.with_name("pair.dd"))
        model = pylibmgm.io.parse_dd_file_gm(problem.with_name("pair.dd"))
        solvers = {"pylibmgm": lambda _, model=model: pylibmgm.solver.solve_gm(model).evaluate()}
        for effort in ("fast", "default", "thorough"):
            solvers[f"`match_graphs`, {effort}"] = lambda seed, c=pair, e=effort: c.energy(
                match_graphs(c, seed=seed, effort=e)
            )
        for name, solver in solvers.items():
            totals[name] = totals.get(name, 0) + np.array([*measure(solver, runs)]) / len(pairs)
    yield f"{len(pairs)} pairs of {problem.stem}", "mean energy", "ms a pair"
    for name, (energy, seconds) in totals.items():
        yield name, f"{energy:,.2f}", f"{1000 * seconds:,.0f}"


def synchronized(costs: Costs, seed: int, objective: str) -> Solution:
    """Without local search on the real costs."""
    labelings = match_pairs(costs, seed=seed).labelings
    return solve(costs, start=synchronize(costs, labelings, objective=objective, seed=seed), **BUILT)


def variant_rows(problem: Path, runs: int) -> Table:
    for options in ({}, {"method": "sync"}, {"swap_solver": "qpbo-i"}):  # loads the kernels
        solve(read_dd(DATA / "dd" / "house8.dd"), effort="fast", **options)
    costs = read_dd(problem)
    solvers = {
        name: (synchronized if "objective" in options else solve, options)
        for name, options in VARIANTS.items()
    }
    solvers["every pair on its own (not cycle-consistent)"] = match_pairs, {}
    yield f"on {problem.stem}", "energy", "CPU seconds"
    for name, (solver, options) in solvers.items():
        energy, seconds = measure(lambda seed, f=solver, o=options: f(costs, seed=seed, **o).energy, runs)
        yield name, f"{energy:,.0f}", f"{seconds:.2f}"


def geometric_rows(runs: int) -> Table:
    """Costs computed on demand, as `greeda match` uses them. Copies laid end to end make larger objects."""
    worms = [points / POSITION_SD for _, points, _ in read_worms()]
    length = 1.1 * np.ptp(worms[0][:, 2])
    solve(GeometricCosts(worms[:3]), effort="fast")  # loads the kernels
    yield "objects", "vertices in each", "effort", "seconds, one thread", "seconds, two threads"
    for objects, copies, effort in [(10, 1, "fast"), (10, 1, "default"), (30, 1, "fast"), (10, 9, "fast")]:
        points = [
            np.concatenate([own + np.array([0, 0, k * length]) for k in range(copies)])
            for own in worms[:objects]
        ]
        costs, seconds = GeometricCosts(points), []
        for threads in (1, 2):
            options = {"costs": costs, "effort": effort, "threads": threads}
            _, elapsed = measure(
                lambda seed, o=options: solve(seed=seed, **o).energy, runs, time.perf_counter
            )
            seconds.append(f"{elapsed:.1f}")
        yield objects, f"{max(costs.sizes):,}", effort, *seconds
