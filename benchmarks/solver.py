"""Measure the solver, and print the tables of docs/speed.md. It needs pylibmgm and matplotlib.

untuned    `greeda solve` against pylibmgm on five problems that no setting was chosen on
race       `greeda solve` against pylibmgm, as whole processes (pylibmgm takes up to half an hour on reward30)
table      the latest races in the work folder, without running anything
plot       energy against time for those races
check      pylibmgm verifies the solutions of those races
small      the solve alone, on the four published problems
pairs      two-graph matching against pylibmgm's, on the first of the problems
variants   what each construction and search contributes, on the first of the problems
geometric  costs computed on demand, by size and threads
plain      `greeda match --no-learn` on 100 damaged tables: GREEDA at the size of the paper's largest problem
"""

import argparse
import multiprocessing
import re
import shutil
from pathlib import Path

import solver_race
from harness import DATA, IMAGES, WORK, Table, cohort, match, parser_for, prepare, scores, show

# Settings are chosen on the first ten worms only.
UNTUNED = ["reward6from10", "reward6from24", "reward7from16", "reward8from20", "reward10from12"]
PROBLEM = re.compile(r"(reward|penalty)([2-9]|[12]\d|30)(?:from(\d+))?")
PARTS = ["untuned", "race", "table", "plot", "check", "small", "pairs", "variants", "geometric", "plain"]


def arguments() -> argparse.Namespace:
    parser = parser_for(__doc__, PARTS)
    add = parser.add_argument
    add(
        "--problems", nargs="+", default=["reward10", "penalty4", "reward30"], help="a kind and 2 to 30 worms"
    )
    add("--threads", nargs="+", type=int, default=[1, 2], help="for the races")
    add("--runs", type=int, default=3, help="seeds of our solver")
    add("--peer-runs", type=int, default=1, help="of pylibmgm in a race; 0 keeps its earlier runs")
    add("--earlier", type=Path, metavar="SRC", help="for plain: also run the package in this source folder")
    args = parser.parse_args()
    for name in args.problems:
        if not (found := PROBLEM.fullmatch(name)) or int(found[2]) + int(found[3] or 0) > 30:
            parser.error(f"{name} is not a problem such as penalty4 or reward8from20, of the 30 worms")
    return args


def write_problem(path: Path) -> None:
    import solver_problems

    kind, worms, first = PROBLEM.fullmatch(path.stem).groups("0")
    draft = path.with_suffix(".partial")
    solver_problems.write_problem(kind, solver_problems.read_worms()[int(first) :][: int(worms)], draft)
    draft.replace(path)


def written(path: Path) -> Path:
    """A child's peak memory counts its parent's, so this process stays small until the races are over."""
    if not path.exists():
        writer = multiprocessing.Process(target=write_problem, args=(path,))
        writer.start()
        writer.join()
    return path


def plain_rows(threads: int, earlier: Path | None) -> Table:
    few, folder = (
        cohort(f"--worms {worms} --damage --pose", "rapcat/test1", "rapcat/train100") for worms in (3, 100)
    )
    versions = {"this one": {}} | ({str(earlier): {"PYTHONPATH": str(earlier)}} if earlier else {})
    yield "version", "threads", "seconds", "processor seconds", "peak GB", "`f1`"
    for name, environment in versions.items():
        for worms in (few, folder):  # the first compiles the kernels
            shutil.rmtree(worms / "result", ignore_errors=True)  # it may be another version's
            _, seconds, peak, processor = match(worms, f"--no-learn --threads {threads}", **environment)
        yield (
            name,
            threads,
            f"{seconds:.0f}",
            f"{processor:.0f}",
            f"{peak:.2f}",
            f"{scores(folder)['f1']:.3f}",
        )


def main() -> None:
    args = arguments()
    prepare()
    problems = [WORK / f"{name}.dd" for name in args.problems]
    if "untuned" in args.parts:
        files = [written(WORK / f"{name}.dd") for name in UNTUNED]
        solver_race.race(files, [1], args.runs, args.peer_runs, DATA / "dd" / "house8.dd")
        show(solver_race.untuned_rows(files))
    if "race" in args.parts:
        files = [written(path) for path in problems]
        solver_race.race(files, args.threads, args.runs, args.peer_runs, DATA / "dd" / "house8.dd")
    if {"race", "table"} & set(args.parts):
        show(solver_race.rows(problems, args.threads))
    if "plain" in args.parts:
        show(plain_rows(max(args.threads), args.earlier))
    if "plot" in args.parts:
        solver_race.plot(problems, IMAGES / "energy.png")
    if "check" in args.parts:
        solver_race.check(problems)

    import solver_variants

    if "small" in args.parts:
        show(solver_variants.small_rows(args.runs))
    if "pairs" in args.parts:
        show(solver_variants.pair_rows(written(problems[0]), args.runs))
    if "variants" in args.parts:
        show(solver_variants.variant_rows(written(problems[0]), args.runs))
    if "geometric" in args.parts:
        show(solver_variants.geometric_rows(args.runs))


if __name__ == "__main__":
    main()
