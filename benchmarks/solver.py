"""Measure the solver, and print the tables of docs/speed.md. It needs pylibmgm and matplotlib.

race       `greeda solve` against pylibmgm, as whole processes (pylibmgm takes half an hour on reward30)
table      the latest races in the work folder, without running anything
plot       energy against time for those races
check      pylibmgm verifies the solutions of those races
small      the solve alone, on the four published problems
pairs      two-graph matching against pylibmgm's, on the first of the problems
variants   what each construction and search contributes, on the first of the problems
geometric  costs computed on demand, by size and threads
"""

import argparse
import multiprocessing
import re
import tempfile
from pathlib import Path

import solver_race

ROOT = Path(__file__).resolve().parents[1]
PARTS = ["race", "table", "plot", "check", "small", "pairs", "variants", "geometric"]


def arguments():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--parts", nargs="+", choices=PARTS, default=PARTS, help="default: all")
    add(
        "--problems", nargs="+", default=["reward10", "penalty4", "reward30"], help="a kind and 2 to 30 worms"
    )
    add("--threads", nargs="+", type=int, default=[1, 2], help="for the races")
    add("--runs", type=int, default=3, help="seeds of our solver")
    add("--peer-runs", type=int, default=1, help="of pylibmgm in a race; 0 keeps its earlier runs")
    add("--data", type=Path, default=ROOT.parent / "shared" / "data", help="the folder of real data")
    add(
        "--work",
        type=Path,
        default=Path(tempfile.gettempdir(), "greeda-solver"),
        help="for problems and runs",
    )
    add("--image", type=Path, default=ROOT / "docs" / "images" / "energy.png")
    args = parser.parse_args()
    if not (args.data / "aligned30.csv").exists():
        parser.error(f"{args.data} does not hold the real data; give its folder as --data")
    for name in args.problems:
        if not re.fullmatch(r"(reward|penalty)([2-9]|[12]\d|30)", name):
            parser.error(f"{name} is not a problem such as reward10 or penalty4")
    return args


def write_problem(data, path):
    import solver_problems

    kind, worms = re.fullmatch(r"(\D+)(\d+)", path.stem).groups()
    draft = path.with_suffix(".partial")
    solver_problems.write_problem(kind, solver_problems.read_worms(data)[: int(worms)], draft)
    draft.replace(path)


def written(data, path):
    """A child's peak memory counts its parent's, so this process stays small until the races are over."""
    if not path.exists():
        writer = multiprocessing.Process(target=write_problem, args=(data, path))
        writer.start()
        writer.join()
    return path


def show(rows):
    print()
    for k, row in enumerate(rows):
        print("|", " | ".join(map(str, row)), "|", flush=True)
        if k == 0:
            print("|---" * len(row) + "|")


def main():
    args = arguments()
    args.work.mkdir(parents=True, exist_ok=True)
    problems = [args.work.resolve() / f"{name}.dd" for name in args.problems]
    if "race" in args.parts:
        files = [written(args.data, path) for path in problems]
        solver_race.race(files, args.threads, args.runs, args.peer_runs, args.data / "dd" / "house8.dd")
    if {"race", "table"} & set(args.parts):
        show(solver_race.rows(problems, args.threads))
    if "plot" in args.parts:
        solver_race.plot(problems, args.image)
    if "check" in args.parts:
        solver_race.check(problems)

    import solver_variants

    if "small" in args.parts:
        show(solver_variants.small_rows(args.data, args.runs))
    if "pairs" in args.parts:
        show(solver_variants.pair_rows(written(args.data, problems[0]), args.runs))
    if "variants" in args.parts:
        show(solver_variants.variant_rows(written(args.data, problems[0]), args.data, args.runs))
    if "geometric" in args.parts:
        show(solver_variants.geometric_rows(args.data, args.runs))


if __name__ == "__main__":
    main()
