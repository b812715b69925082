"""Resamples strips on a thread of its own, one at a time, so that the most wanted one is always next."""

from collections.abc import Callable, Collection, Hashable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np
from qtpy.QtCore import QObject, Signal

from napari_greeda.ui.controls import timer

Work = Callable[[], np.ndarray]


class Resampler(QObject):
    arrived = Signal()
    failed = Signal(object)  # an exception

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.done: dict[Hashable, np.ndarray | None] = {}  # None where it failed
        self._wanted: dict[Hashable, Work] = {}
        self._running: tuple[Hashable, Future[np.ndarray]] | None = None
        self._thread = ThreadPoolExecutor(1)
        self._poll = timer(self, self._collect, 10)  # a signal from the thread could outlive the widget

    @property
    def busy(self) -> bool:
        return bool(self._wanted)

    def want(self, work: Mapping[Hashable, Work]) -> None:
        """Do what is not done yet of this, in its order, in place of what was wanted before."""
        self._wanted = {key: job for key, job in work.items() if key not in self.done}
        self._start()

    def keep(self, keys: Collection[Hashable]) -> None:
        self.done = {key: strip for key, strip in self.done.items() if key in keys}

    def close(self) -> None:
        self._wanted, self.done = {}, {}
        self._poll.stop()
        self._thread.shutdown(wait=False)

    def _start(self) -> None:
        if self._wanted and not self._running:
            key, work = next(iter(self._wanted.items()))
            self._running = key, self._thread.submit(work)
            self._poll.start()

    def _collect(self) -> None:
        assert self._running
        key, future = self._running
        if not future.done():
            self._poll.start()
            return
        self._running, error = None, future.exception()
        if self._wanted.pop(key, None):
            self.done[key] = None if error else future.result()
            if error:
                self.failed.emit(error)
            self.arrived.emit()
        self._start()
