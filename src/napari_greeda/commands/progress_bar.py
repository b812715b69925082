"""Showing a job's progress in a terminal."""

import sys
from typing import TypeVar

from napari_greeda.core.progress import Steps, finish

T = TypeVar("T")


def show(steps: Steps[T], *, quiet: bool = False) -> T:
    """Run a job to its end under a progress bar. A log file gets one line for each stage instead."""
    from tqdm import tqdm

    layout = "{percentage:3.0f}% |{bar:30}| {elapsed} {desc}"
    hidden = quiet or not sys.stderr.isatty()
    with tqdm(total=1, bar_format=layout, leave=False, disable=hidden, miniters=0) as bar:
        seen: set[str] = set()

        def draw(stage: str, fraction: float) -> None:
            bar.set_description_str(stage, refresh=stage not in seen)
            bar.update(min(max(fraction - bar.n, 0), 1 - bar.n))
            if hidden and not quiet and stage not in seen:
                print(f"{fraction:4.0%} {stage}", file=sys.stderr, flush=True)
            seen.add(stage)

        return finish(steps, draw)
