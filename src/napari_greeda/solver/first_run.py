"""A job that may have to compile: say so while it does."""

import queue
import sys
import threading
from contextlib import closing
from typing import Any, TypeVar

from napari_greeda.core.progress import Progress, Steps
from napari_greeda.solver.compiling.watch import compiling

T = TypeVar("T")
GLANCE = 0.1  # seconds between looks at a job that has nothing to report


def saying_compiling(steps: Steps[T]) -> Steps[T]:
    """Run a job, and add "Compiling" to its stage whenever it waits for a kernel.

    A job cannot report from within the compiler, so it runs on a thread of its own.
    """
    if sys.getprofile():  # a profiler sees only this thread
        return (yield from steps)
    reports: queue.SimpleQueue[Progress | BaseException] = queue.SimpleQueue()
    cancelled = threading.Event()
    worker = threading.Thread(target=_work, args=(steps, reports, cancelled), name="greeda-job")
    latest, said = Progress("Starting", 0), False
    worker.start()
    try:
        while True:
            try:
                report = reports.get(timeout=GLANCE)
            except queue.Empty:
                if not (said or compiling.busy):
                    continue
                report = latest
            if isinstance(report, StopIteration):
                return report.value
            if isinstance(report, BaseException):
                raise report
            latest, said = report, compiling.busy
            yield _as_compiling(latest) if said else latest
    finally:
        cancelled.set()
        while worker.is_alive() and not compiling.busy:  # cancelling need not wait for the compiler
            worker.join(GLANCE)


def _work(
    steps: Steps[Any], reports: "queue.SimpleQueue[Progress | BaseException]", cancelled: threading.Event
) -> None:
    with closing(steps):
        try:
            while not cancelled.is_set():
                reports.put(next(steps))
        except BaseException as ending:  # StopIteration too, which holds the result
            reports.put(ending)


def _as_compiling(report: Progress) -> Progress:
    return report._replace(stage=f"Compiling (first run only): {report.stage[:1].lower()}{report.stage[1:]}")
