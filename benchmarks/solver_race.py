"""Race `greeda solve` against pylibmgm as whole processes, each at its defaults, reading included.

Every run is recorded in the work folder, and the table and the plot show the latest runs there.
"""

import json
import sys
from pathlib import Path
from statistics import median
from typing import Any

from harness import GREEDA, HERE, Table, timed

PEER = [sys.executable, HERE / "solver_peer.py"]
SIDES = {"greeda": "#0072b2", "pylibmgm": "#d55e00"}


def run_once(side: str, problem: Path, threads: int, seed: int) -> dict[str, Any]:
    stem = f"{problem.with_suffix('')}.{side}.{threads}.{seed}"
    output, log = Path(f"{stem}.json"), Path(f"{stem}.trace")
    if side == "greeda":
        options = ["-o", output, "--seed", seed, "--threads", threads, "--history", log]
        began, seconds, peak, processor = timed([*GREEDA, "solve", problem, *options])
        trace = [[float(x) for x in line.split(",")] for line in log.read_text().splitlines()[1:]]
        # The history's clock starts after the reading, and stops before the exit. Set it as late as can be.
        trace = [(at + seconds - trace[-1][0], energy) for at, energy in trace]
    else:
        began, seconds, peak, processor = timed([*PEER, "solve", problem, output, threads, log])
        trace = [(at - began, energy) for at, energy in json.loads(log.read_text())]
    energy = json.loads(output.read_text())["energy"]
    print(f"{problem.stem}, {side}, threads {threads}: {seconds:.1f} s, energy {energy:.1f}", file=sys.stderr)
    trace.append((seconds, energy))
    return {"seconds": seconds, "processor": processor, "energy": energy, "peak": peak, "trace": trace}


def record_file(problem: Path, side: str, threads: int) -> Path:
    return problem.with_suffix(f".{side}.{threads}.runs")


def recorded(problem: Path, side: str, threads: int) -> list[dict[str, Any]]:
    file = record_file(problem, side, threads)
    return json.loads(file.read_text()) if file.exists() else []


def race(
    problems: list[Path], thread_counts: list[int], runs: int, peer_runs: int, small_problem: Path
) -> None:
    timed([*GREEDA, "solve", small_problem, "-o", problems[0].with_name("warm.json")])  # compiles the kernels
    for problem in problems:
        for threads in thread_counts:
            for side, count in (("greeda", runs), ("pylibmgm", peer_runs)):
                if results := [run_once(side, problem, threads, seed) for seed in range(count)]:
                    record_file(problem, side, threads).write_text(json.dumps(results))


def untuned_rows(problems: list[Path]) -> Table:
    """One thread, in processor time, which other work on the machine hardly changes."""
    yield "problem", "greeda's energy", "pylibmgm's", "greeda's seconds", "pylibmgm's", "times faster"
    for problem in problems:
        runs = [recorded(problem, side, 1) for side in SIDES]
        if all(runs):
            energies, seconds = (
                [median(run[key] for run in side) for side in runs] for key in ("energy", "processor")
            )
            figures = *(f"{energy:,.1f}" for energy in energies), f"{seconds[0]:.2f}", f"{seconds[1]:.1f}"
            yield problem.stem, *figures, f"{seconds[1] / seconds[0]:.0f}"


def check(problems: list[Path]) -> None:
    """pylibmgm must agree on the energy of our solutions, and find them allowed and cycle-consistent."""
    for problem in problems:
        if solutions := sorted(problem.parent.glob(f"{problem.stem}.greeda.*.json")):
            timed([*PEER, "check", problem, *solutions])
            print(f"pylibmgm confirms {len(solutions)} solutions of {problem.stem}.")


def rows(problems: list[Path], thread_counts: list[int]) -> Table:
    yield "problem", "threads", "solver", "runs", "energy", "seconds", "peak GB", "times faster"
    for problem in problems:
        for threads in thread_counts:
            runs = {side: recorded(problem, side, threads) for side in SIDES}
            for side in filter(runs.get, SIDES):
                energy, seconds, peak = (
                    median(run[key] for run in runs[side]) for key in ("energy", "seconds", "peak")
                )
                theirs = [run["seconds"] for run in runs["pylibmgm"] if side == "greeda"]
                figures = f"{energy:,.1f}", f"{seconds:.1f}", f"{peak:.2f}"
                yield (
                    problem.stem,
                    threads,
                    side,
                    len(runs[side]),
                    *figures,
                    f"{median(theirs) / seconds:.0f}" if theirs else "",
                )


def plot(problems: list[Path], image: Path) -> None:
    """Energy against time on one thread, for each problem that both solvers have run."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import LogLocator, NullFormatter

    raced = [problem for problem in problems if all(recorded(problem, side, 1) for side in SIDES)]
    if not raced:
        sys.exit("There is nothing to plot: race both solvers on one thread first.")
    figure = Figure(figsize=(5 * len(raced), 3.6), layout="constrained")
    for axes, problem in zip(figure.subplots(1, len(raced), squeeze=False)[0], raced, strict=True):
        traces = [(side, run["trace"]) for side in SIDES for run in recorded(problem, side, 1)]
        lines = {}
        for side, trace in traces:
            (lines[side],) = axes.step(
                *zip(*trace, strict=True), where="post", color=SIDES[side], linewidth=1.2
            )
            axes.plot(*trace[-1], "o", color=SIDES[side])
        best = min(trace[-1][1] for _, trace in traces)
        span = max(max(trace[0][1] for side, trace in traces if side == "pylibmgm") - best, 1e-3 * abs(best))
        axes.set(
            xscale="log", ylim=(best - 0.05 * span, best + 1.1 * span), title=problem.stem, ylabel="energy"
        )
        axes.set_xlabel("seconds since the process started")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set(major_formatter="{x:g}", minor_formatter=NullFormatter())
        axes.yaxis.set_major_formatter("{x:,.0f}")
        axes.grid(alpha=0.3)
        axes.legend(lines.values(), lines.keys())
    image.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(image, dpi=110)
