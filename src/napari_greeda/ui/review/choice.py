"""The selected nucleus's runner-up: the other cell that it is compared with, and that one key gives it."""

import threading
from contextlib import suppress
from typing import TYPE_CHECKING

from qtpy.QtCore import QObject, Signal

from napari_greeda import job
from napari_greeda.core.errors import InputError
from napari_greeda.core.result import Result
from napari_greeda.core.worm_match import UNMATCHED
from napari_greeda.ui.session import Session

if TYPE_CHECKING:
    from napari_greeda.matching.review.reviewer import Reviewer


class Choice(QObject):
    changed = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session = session
        self.options: dict[int, float] = {}  # the other cells with their probabilities, the likeliest first
        self.rival = UNMATCHED
        self._reviewer: Reviewer | None = None
        self._rehearsal: threading.Thread | None = None
        session.replaced.connect(self._rehearse)
        session.changed.connect(self._offer)
        session.selected.connect(self._offer)

    @property
    def reviewer(self) -> "Reviewer":
        if self._reviewer is None or self._reviewer.result is not self._session.result:
            self._reviewer = _reviewer_of(self._session.result)
        return self._reviewer

    @property
    def ready(self) -> bool:
        """Whether the reviewer answers at once. For a result that was opened it may have to be compiled."""
        return not (self._rehearsal and self._rehearsal.is_alive())

    def choose(self, cell: int) -> None:
        if self._session.nucleus and cell not in (self.rival, self._session.cell):
            self.rival = cell
            self.changed.emit()

    def _offer(self) -> None:
        session, self.options = self._session, {}
        if session.nucleus:
            match = session.result.match_of(session.nucleus.worm)
            settled = match.cells[match.pinned]
            self.options = {
                c: odds for c, odds in session.result.alternatives(*session.nucleus) if c not in settled
            }
        self.rival = next(iter(self.options), UNMATCHED)
        self.changed.emit()

    def _rehearse(self) -> None:
        def work(result: Result) -> None:
            _reviewer_of(result).expected(result.worms[0], 1)

        if self._rehearsal is None:
            self._rehearsal = threading.Thread(target=work, args=[self._session.result], daemon=True)
            self._rehearsal.start()


def _reviewer_of(result: Result) -> "Reviewer":
    from napari_greeda.matching.review.reviewer import Reviewer  # the solver is slow to import

    atlas = None
    with suppress(InputError, OSError):  # if its file is gone, the other worms take its place
        atlas = job.atlas_for(result.settings)
    return Reviewer(result, atlas)
