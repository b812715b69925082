"""Time `greeda match` as a whole process, and print its tables in docs/speed.md. Run nothing else meanwhile.

job      ten masks and 100 tables, beside the checkout that GREEDA_RELEASE names, if it is set
worms    from 10 to 1,000 worms
threads  one thread against two
"""

import os
import shutil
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
    release = os.environ.get("GREEDA_RELEASE")
    versions = [{}, {"PYTHONPATH": str(Path(release, "src"))}] if release else [{}]
    masks = cohort("--worms 10 --masks")
    jobs = {
        "ten masks: the first run, which compiles": (masks, "", 1),
        "ten masks, later runs": (masks, "", 3),
        "ten masks, `--atlas l1`": (masks, "--atlas l1", 5),
        "100 damaged tables": (damaged(100), "", 1),
    }
    yield "work", "seconds", *(("the release", "ratio") if release else ())
    with tempfile.TemporaryDirectory() as cache:
        for name, (folder, options, runs) in jobs.items():
            # In turn, so that a slow spell of the machine falls on both.
            times = [
                [fresh(folder, options, NUMBA_CACHE_DIR=cache, **v) for v in versions] for _ in range(runs)
            ]
            own, *other = map(median, zip(*times, strict=True))
            yield name, f"{own:.1f}", *(text for old in other for text in (f"{old:.1f}", f"{own / old:.2f}"))


def fresh(folder: Path, options: str, **environment: str) -> float:
    """The seconds of a match into an empty folder, as a release cannot replace a later one's result."""
    shutil.rmtree(folder / "result", ignore_errors=True)
    return match(folder, options, **environment).seconds


def worm_rows() -> Table:
    match(damaged(3))  # compiles the kernels
    yield "worms", "seconds", "peak GB", "`f1`"
    cohorts = {f"{worms} tables": damaged(worms) for worms in (10, 30, 100)}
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
