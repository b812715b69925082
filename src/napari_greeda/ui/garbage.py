"""Keeps Python's garbage collector from freezing the window while we work.

A full collection visits every object of napari and its libraries, which takes a third of a second. napari
asks for one whenever a layer goes, and changing many layers sets off more.
"""

import gc
from collections.abc import Callable

from qtpy.QtCore import QObject

from napari_greeda.ui.controls import timer

_LINGER = 2000  # milliseconds, for the redrawing that follows


class GarbageHold(QObject):
    """During a hold, collections visit only the objects that were made since it began."""

    def __init__(self, parent: QObject, is_working: Callable[[], bool]) -> None:
        super().__init__(parent)
        self._is_working = is_working
        self._held = False
        self._check = timer(self, self._end_if_idle, _LINGER)

    def begin(self) -> None:
        if not self._held:
            self._held = True
            gc.freeze()
        self._check.start()

    def end(self) -> None:
        """Whatever has become garbage meanwhile, such as a deleted layer, can be collected again."""
        self._check.stop()
        if self._held:
            self._held = False
            gc.unfreeze()

    def _end_if_idle(self) -> None:
        if self._is_working():
            self._check.start()
        else:
            self.end()
