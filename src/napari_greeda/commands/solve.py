"""Solve a multi-graph matching problem in a .dd file, with no worms involved."""

from __future__ import annotations

import argparse
import sys
import time
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from napari_greeda.core.cores import usable_cores
from napari_greeda.core.errors import InputError
from napari_greeda.core.progress import Progress, Steps, finish, relay

if TYPE_CHECKING:
    from napari_greeda.solver import Costs, Solution

_OPTIONS = (
    "method",
    "time_limit",
    "restarts",
    "drafts",
    "construction",
    "acceptance",
    "swap_search",
    "swap_solver",
    "sync",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("problem", type=Path, metavar="PROBLEM.dd", help="Multi-graph or two-graph, plain or gzipped.")
    add("-o", "--output", required=True, type=Path, metavar="SOLUTION.json", help="In pylibmgm's format.")
    add("--seed", type=_at_least(0), default=0, metavar="N", help="The same seed gives the same solution.")
    add("--threads", type=_at_least(1), metavar="N", help="Default: all cores that it may use.")
    add("--effort", choices=("fast", "default", "thorough"), default="default", help="How hard to search.")
    add("--time-limit", type=float, metavar="SECONDS", help="Of search; then the best so far is saved.")
    add("--restarts", type=_at_least(1), metavar="N", help="Keep the best of this many runs.")
    add("--unary-constant", type=float, default=0.0, metavar="C", help="Add this to every linear cost.")
    add("--history", type=Path, metavar="FILE.csv", help="Also write the energy over time.")
    add("-q", "--quiet", action="store_true", help="Print only errors.")

    add = parser.add_argument_group("the first solution").add_mutually_exclusive_group().add_argument
    add("--method", choices=("direct", "sync"), help="Construct it (default), or synchronise all pairs.")
    add("--start", type=Path, metavar="FILE.json", help="Improve this solution, repaired if need be.")
    add("--synchronize", type=Path, metavar="FILE.json", help="Synchronise these inconsistent labelings.")
    add("--pairwise", action="store_true", help="Only match each pair on its own: not cycle-consistent.")

    add = parser.add_argument_group("variants of GREEDA (the first choice is the default)").add_argument
    add("--construction", choices=("parallel", "sequential", "incremental"))
    add("--gm-search", choices=("pipelined", "sequential", "parallel", "best-improvement", "none"))
    add("--acceptance", choices=("parts", "whole"), help="Of a proposal; the paper takes the whole or none.")
    add("--no-swap-search", dest="swap_search", action="store_false", help="Leave out swap local search.")
    add("--swap-solver", choices=("variable-depth", "qpbo-i"), help="For a swap; the paper uses QPBO-I.")
    add("--drafts", type=_at_least(0), metavar="N", help="Drafts to cross; 0 constructs once, as the paper.")
    add("--sync", choices=("sparse", "dense", "hamming"), help="The objective of synchronisation.")


def _at_least(low: int) -> Any:
    def whole_number(text: str) -> int:
        if int(text) < low:
            raise argparse.ArgumentTypeError(f"must be at least {low}")
        return int(text)

    return whole_number


def run(args: argparse.Namespace) -> int:
    from napari_greeda.solver.compiling.watch import compiling

    _check(args)
    began = time.perf_counter()
    notice = partial(print, "Compiling (first run only)", file=sys.stderr, flush=True)
    with nullcontext() if args.quiet else compiling.announced(notice):
        costs, energy = _solve_file(args)
    if not args.quiet:
        kind = "Pairwise energy" if args.pairwise else "Energy"
        seconds = time.perf_counter() - began
        print(f"{kind} {energy:.4f} for {len(costs.sizes)} objects, in {seconds:.1f} s. Saved {args.output}.")
    return 0


def _solve_file(args: argparse.Namespace) -> tuple[Costs, float]:
    from napari_greeda.io import atomic, dd, solution_json
    from napari_greeda.solver import match_pairs

    threads = args.threads or usable_cores()
    costs, two_graph = dd.read_problem(args.problem, args.unary_constant, threaded=threads > 1)
    common = {"seed": args.seed, "threads": threads, "effort": args.effort}
    if args.pairwise:
        labelings, energy = match_pairs(costs, **common)
        solution_json.write_labelings(labelings, list(costs.sizes), energy, args.output, two_graph)
        return costs, energy
    steps = _steps(args, costs, common)
    if args.quiet or not sys.stderr.isatty():
        solution = finish(steps)
    else:
        from napari_greeda.commands.progress_bar import show

        solution = show(steps)
    solution_json.write_solution(solution, args.output, two_graph=two_graph)
    if args.history is not None:
        with atomic.atomic_write(args.history) as draft:
            lines = [f"{seconds:.4f},{value!r}\n" for seconds, value in solution.history]
            draft.write_text("seconds,energy\n" + "".join(lines), encoding="utf-8")
    return costs, solution.energy


def _check(args: argparse.Namespace) -> None:
    """Refuse before the work what would fail after it."""
    from napari_greeda.io import atomic
    from napari_greeda.solver.checks import MAX_COST

    if args.time_limit is not None and not 0 <= args.time_limit <= MAX_COST:
        raise InputError(f"--time-limit is {args.time_limit}. Give a number of seconds, or leave it out.")
    if not abs(args.unary_constant) <= MAX_COST:
        raise InputError(f"--unary-constant is {args.unary_constant}. Give a finite number.")
    if args.pairwise and (args.history or args.time_limit is not None):
        raise InputError("--pairwise has neither a history nor a time limit. Leave those options out.")
    if args.history is not None and args.history.resolve() == args.output.resolve():
        raise InputError(f"{args.output} cannot be both the solution and the history. Choose another name.")
    outputs = [path for path in (args.output, args.history) if path is not None]
    atomic.protect_inputs(outputs, [args.problem, args.start, args.synchronize])
    for path in outputs:
        atomic.check_writable(path)


def _steps(args: argparse.Namespace, costs: Costs, common: dict[str, Any]) -> Steps[Solution]:
    from napari_greeda.io.solution_json import read_labelings, read_solution
    from napari_greeda.solver import solve_steps

    options = {name: getattr(args, name) for name in _OPTIONS if getattr(args, name) is not None}
    if args.gm_search is not None:
        options["gm_search"] = None if args.gm_search == "none" else args.gm_search
    if args.start is not None:
        options["start"] = read_solution(args.start, costs)
    if args.synchronize is not None:
        options["labelings"] = read_labelings(args.synchronize, costs)
    steps = solve_steps(costs, **common, **options)
    return relay(steps, lambda step: Progress(f"{step.stage}, energy {step.energy:.2f}", step.fraction))
