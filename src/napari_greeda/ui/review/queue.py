"""Stepping through the doubtful matches."""

from qtpy.QtCore import QObject, Signal

from napari_greeda.matching.review.doubts import by_doubt
from napari_greeda.ui.session import Nucleus, Session


class Queue(QObject):
    """The order is worked out at each step, so it follows every decision and its undoing."""

    stepped = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session = session
        self._visited: list[Nucleus] = []
        session.replaced.connect(self._visited.clear)

    def next(self) -> None:
        """Select the most doubtful match that was neither decided on nor visited yet."""
        session, seen = self._session, set(self._visited)
        for nucleus in map(Nucleus._make, by_doubt(session.result)):
            if nucleus not in seen and nucleus.worm not in session.gone:
                self._visited.append(nucleus)
                self.stepped.emit()
                session.select(nucleus, seek=True)
                return
        self._visited.clear()
        session.say("You have been through every match.")

    def previous(self) -> None:
        session, visited = self._session, self._visited
        visited[:] = [nucleus for nucleus in visited if nucleus.worm not in session.gone]
        if visited[1:] and visited[-1] == session.nucleus:
            visited.pop()
        if visited:
            session.select(visited[-1], seek=True)
