"""Runs one job at a time in a napari thread worker."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import Any, TypeVar

from napari.qt.threading import create_worker
from qtpy.QtCore import QObject, QTimer, Signal

from napari_greeda.core.errors import InputError
from napari_greeda.core.progress import Progress, Steps
from napari_greeda.ui.session import Session

T = TypeVar("T")
_BREATH = 15  # milliseconds between the GUI thread's steps of a job. With none, two may run back to back


@dataclass
class _Job:
    steps: Steps[Any]
    done: Callable[[Any], object]
    failed: Callable[[Exception], object]
    settle: Callable[[Any], Iterator[None]] | None
    cancelled: bool = False
    committed: bool = False


class Runner(QObject):
    progressed = Signal(object)  # a Progress

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session = session
        self._job: _Job | None = None

    def start(
        self,
        steps: Steps[T],
        done: Callable[[T], object],
        failed: Callable[[Exception], object] | None = None,
        *,
        settle: Callable[[T], Iterator[None]] | None = None,
    ) -> None:
        """Run `steps` off the GUI thread, then call `done` or `failed` on it.

        `settle` is slow work for the GUI thread that comes before `done`. The window is drawn at each yield.
        """
        if self._job:
            self._session.say("Wait for the running job, or cancel it, and then try again.", problem=True)
            return
        self._job = _Job(steps, done, failed or self.report, settle)
        self._session.say("")
        self._session.set_busy(True)
        self.progressed.emit(Progress("Starting", 0.0))
        worker = create_worker(_work, self._job, _start_thread=False)
        worker.yielded.connect(self._receive)
        # napari makes its workers quit when the window closes, which leaves their generators open.
        worker.aborted.connect(steps.close)
        worker.start()

    def cancel(self) -> None:
        """Free the widget at once. The job stops at its next step, which a compiler can delay."""
        if job := self._job:
            job.cancelled = True
            self._finish()
            if not job.committed:
                self._session.say("Cancelled.")

    def commit(self) -> None:
        """Note that the running job has taken effect, and so can no longer be called off."""
        if self._job:
            self._job.committed = True

    def report(self, error: Exception) -> None:
        """Say in a sentence what went wrong."""
        if isinstance(error, InputError):
            text = str(error)
        elif isinstance(error, MemoryError):
            text = "The computer ran out of memory. Close some layers, or match from files."
        elif isinstance(error, OSError):
            text = f"Cannot use {error.filename or 'a file'}: {error.strerror or error}."
        else:
            logging.getLogger(__name__).error("A job failed", exc_info=error)
            text = f"Something unexpected went wrong: {error} ({type(error).__name__}). Please report it."
        self._session.say(text, problem=True)

    def _finish(self) -> None:
        self._job = None
        self._session.set_busy(False)

    def _receive(self, news: tuple[_Job, Any]) -> None:
        job, event = news
        if job is not self._job:
            return
        if isinstance(event, Progress):
            self.progressed.emit(event)
            return
        if isinstance(event, StopIteration):
            self._settle(job, job.settle(event.value) if job.settle else iter(()), event.value)
        else:
            self._finish()
            job.failed(event)

    def _settle(self, job: _Job, turns: Iterator[None], value: Any) -> None:
        if job is not self._job:
            return
        try:
            next(turns)
        except StopIteration:
            self._finish()
            job.done(value)
        except Exception as error:
            self._finish()
            job.failed(error)
        else:
            QTimer.singleShot(_BREATH, lambda: self._settle(job, turns, value))


def _work(job: _Job) -> Iterator[tuple[_Job, Any]]:
    # The end is yielded too, since a worker that meets a RuntimeError emits no signal at all.
    with closing(job.steps):
        try:
            stage, told = "", 0.0
            while not job.cancelled:
                progress = next(job.steps)
                if progress.stage != stage or time.monotonic() > told + 0.1:  # each repaints the window
                    stage, told = progress.stage, time.monotonic()
                    yield job, progress
        except Exception as end:
            yield job, end
