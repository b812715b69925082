"""Time `greeda match` as a whole process, and print its tables in docs/speed.md. Run nothing else meanwhile.

job      ten masks: the first run, which compiles, a later one, and a re-match
worms    from 10 to 1,000 worms
threads  one thread against two
"""

import tempfile
from pathlib import Path
from statistics import median

from harness import Table, cohort, match, scores, show_parts

BOTH = "rapcat/test1", "rapcat/train100"


def damaged(worms: int, options: str = "") -> Path:
    return cohort(f"--worms {worms} --damage --pose {options}", *BOTH)


def typical(folder: Path, options: str = "", *more: object, runs: int = 3) -> tuple[float, float]:
    """The median seconds and peak GB."""
    timings = [match(folder, options, *more) for _ in range(runs)]
    return median(timing.seconds for timing in timings), median(timing.peak for timing in timings)


def job_rows() -> Table:
    folder = cohort("--worms 10 --masks")
    yield "ten masks", "seconds"
    with tempfile.TemporaryDirectory() as cache:
        yield "the first run, which compiles", f"{match(folder, NUMBA_CACHE_DIR=cache).seconds:.1f}"
    match(folder)
    for options in ("", "--effort fast", "--effort thorough", "--no-learn", "--atlas l1"):
        yield f"`{options}`" if options else "a later run", f"{typical(folder, options)[0]:.1f}"
    match(folder)
    yield "`--previous`: a re-match", f"{typical(folder, '--previous', folder / 'result')[0]:.1f}"


def worm_rows() -> Table:
    match(damaged(3))  # compiles the kernels
    yield "worms", "seconds", "peak GB", "`f1`"
    cohorts = {f"{worms} tables": damaged(worms) for worms in (10, 30, 100, 199)}
    cohorts["100 masks"] = damaged(100, "--masks")
    cohorts["1,000 simulated tables"] = cohort("--worms 1000 --simulated --damage --pose")
    for name, folder in cohorts.items():
        seconds, peak = typical(folder, runs=3 if name == "10 tables" else 1)
        yield name, f"{seconds:.1f}", f"{peak:.2f}", f"{scores(folder)['f1']:.3f}"


def thread_rows() -> Table:
    match(damaged(3))
    yield "tables", "seconds, one thread", "seconds, two threads", "ratio"
    for worms in (30, 100):
        # In turn, so that a slow spell of the machine falls on both.
        runs = [[match(damaged(worms), f"--threads {n}").seconds for n in (1, 2)] for _ in range(3)]
        one, two = map(median, zip(*runs, strict=True))
        yield worms, f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}"


if __name__ == "__main__":
    show_parts(__doc__, job=job_rows, worms=worm_rows, threads=thread_rows)
