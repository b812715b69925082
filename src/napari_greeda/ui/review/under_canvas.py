"""A panel that is docked under the canvas, between napari's docks and ours."""

from napari.viewer import Viewer
from qtpy.QtCore import QEvent, Qt
from qtpy.QtWidgets import QMainWindow, QWidget

_HEIGHT = 0.66  # of the window's
# Across the whole width it would push the side docks up, which a small screen has no room for.
_CORNERS = {
    Qt.Corner.BottomLeftCorner: Qt.DockWidgetArea.LeftDockWidgetArea,
    Qt.Corner.BottomRightCorner: Qt.DockWidgetArea.RightDockWidgetArea,
}


class UnderCanvas(QWidget):
    def __init__(self, title: str) -> None:
        super().__init__()
        self._title = title
        self.viewer: Viewer | None = None
        self._dismissed = False  # the user closed it, so that only they open it again
        self._earlier: list[tuple[QMainWindow, Qt.Corner, Qt.DockWidgetArea]] = []

    def toggle(self) -> None:
        if self.isVisible():
            self._undock()
        else:
            self._dismissed = False
            self.offer()

    def offer(self) -> None:
        """Open, unless the user has closed it."""
        if self.viewer is None or self._dismissed or self.isVisible():
            return
        if self.parent() is None:
            options = {"name": self._title, "area": "bottom", "add_vertical_stretch": False}
            frame = self.viewer.window.add_dock_widget(self, **options)
            window = frame.parentWidget()
            for corner, area in _CORNERS.items():
                self._earlier.append((window, corner, window.corner(corner)))
                window.setCorner(corner, area)
            window.resizeDocks([frame], [round(_HEIGHT * window.height())], Qt.Orientation.Vertical)
        self.parentWidget().show()
        self.show()

    def detach(self) -> None:
        self._undock()
        self.viewer = None

    def _undock(self) -> None:
        if self.viewer and self.parent() is not None:
            self.viewer.window.remove_dock_widget(self)

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.ParentChange:
            self._dismissed = self.parent() is None
            while self._dismissed and self._earlier:
                window, corner, area = self._earlier.pop()
                window.setCorner(corner, area)
        return super().event(event)
