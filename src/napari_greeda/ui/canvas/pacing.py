"""Spreads a long change of the canvas over several turns of the event loop, so that the window answers."""

import time
from collections.abc import Callable, Generator
from contextlib import AbstractContextManager

from qtpy.QtCore import QObject
from qtpy.QtWidgets import QWidget

from napari_greeda.ui.controls import timer

Turns = Generator[None, None, None]  # yields wherever it may be left for a while
_PATIENCE = 0.04  # seconds after which no further step may hold up the window


class Pacer(QObject):
    def __init__(
        self, parent: QObject, canvas: QWidget, within: Callable[[], AbstractContextManager]
    ) -> None:
        super().__init__(parent)
        self._canvas, self._within = canvas, within
        self._turns: Turns | None = None
        self._next_turn = timer(self, self._go_on)

    @property
    def busy(self) -> bool:
        return self._turns is not None

    def start(self, turns: Turns) -> None:
        """The canvas keeps its picture until all is done."""
        self._turns = turns
        self._canvas.setUpdatesEnabled(False)
        self._next_turn.start()

    def finish(self) -> None:
        self._go_on(patience=float("inf"))

    def stop(self) -> bool:
        """Abandon the change. Returns whether there was one."""
        turns, self._turns = self._turns, None
        if turns:
            self._next_turn.stop()
            self._canvas.setUpdatesEnabled(True)
        return turns is not None

    def _go_on(self, *, patience: float = _PATIENCE) -> None:
        deadline, paused = time.monotonic() + patience, False
        try:
            with self._within():
                paused = any(time.monotonic() > deadline for _ in self._turns or ())
        finally:
            if paused:
                self._next_turn.start()
            else:
                self.stop()
