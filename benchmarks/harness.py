"""What the benchmarks share: their folders, timing a whole process, and printing a table."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).resolve().parent
IMAGES = HERE.parent / "docs" / "images"
DATA = Path(os.environ.get("GREEDA_SHARED") or HERE.parents[1] / "shared") / "data"
WORK = Path(os.environ.get("GREEDA_WORK") or Path(tempfile.gettempdir(), "greeda-benchmarks")).resolve()
GREEDA = [sys.executable, "-m", "napari_greeda"]

Table = Iterator[Sequence[object]]  # the header, then the rows


class Timing(NamedTuple):
    began: float
    seconds: float
    peak: float  # GB, or NaN where the system does not tell
    processor: float  # seconds, or those of the clock where the system does not tell


def parser_for(description: str, parts: Sequence[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts, help="default: all")
    return parser


def prepare() -> None:
    if not (DATA / "rapcat").is_dir():
        sys.exit(f"The real worms are not in {DATA}. Set GREEDA_SHARED to the folder that holds data/.")
    WORK.mkdir(parents=True, exist_ok=True)


def timed(command: Sequence[object], **environment: str) -> Timing:
    """Run a command. A child's peak memory counts its parent's, so call this from a small process."""
    words, began, peak = [str(word) for word in command], time.time(), float("nan")
    process = subprocess.Popen(words, stdout=subprocess.DEVNULL, env=os.environ | environment)
    processor = 0.0
    if hasattr(os, "wait4"):
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        peak = usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
        processor = usage.ru_utime + usage.ru_stime
    if process.wait():
        sys.exit(f"This failed: {' '.join(words)}")
    seconds = time.time() - began
    return Timing(began, seconds, peak, processor or seconds)


def cohort(options: str, *sources: str, script: str = "cohort.py") -> Path:
    """The folder that a script writes with these options, made once. Sources are folders of the data."""
    words = [Path(script).stem, *(Path(source).name for source in sources), *options.split()]
    folder = WORK / "_".join(word.lstrip("-") for word in words)
    if not folder.exists():
        draft = Path(tempfile.mkdtemp(dir=WORK))
        source = ["--source", *(DATA / source for source in sources)] if sources else []
        timed([sys.executable, HERE / script, draft, *options.split(), *source])
        draft.rename(folder)
    return folder


def match(folder: Path, options: str = "", *more: object, **environment: str) -> Timing:
    """Run `greeda match` on a cohort, into its folder `result`."""
    command = [*GREEDA, "match", folder / "worms", "-o", folder / "result", "--quiet", *options.split()]
    return timed([*command, *more], **environment)


def scores(folder: Path) -> dict[str, float]:
    """The figures of score.py for a cohort's latest result."""
    files = folder / "truth.csv", folder / "result" / "matches.csv"
    return json.loads(subprocess.check_output([sys.executable, HERE / "score.py", *files]))


def show(rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is known."""
    print()
    for index, row in enumerate(rows):
        print("|", " | ".join(map(str, row)), "|", flush=True)
        if index == 0:
            print("|---" * len(row) + "|")


def show_parts(description: str, **tables: Callable[[], Table]) -> None:
    """Print the tables that the command line asks for."""
    parts = parser_for(description, list(tables)).parse_args().parts
    prepare()
    for part, rows in tables.items():
        if part in parts:
            show(rows())
