"""The dock widget Match worms. It builds the parts, connects them, and looks after its own closing."""

from collections.abc import Callable
from functools import partial
from typing import Any

from napari.viewer import Viewer
from qtpy.QtCore import QEvent, QObject, QSize, QThread
from qtpy.QtWidgets import QMainWindow, QSizePolicy, QTabWidget, QWidget

from napari_greeda.core.wording import listed
from napari_greeda.ui.canvas.picking import Picker
from napari_greeda.ui.canvas.scene import Scene
from napari_greeda.ui.controls import column
from napari_greeda.ui.corrections import Corrections
from napari_greeda.ui.images import Images
from napari_greeda.ui.panels.cells_tab import CellsTab
from napari_greeda.ui.panels.footer import LookBar, Notice, ProgressRow
from napari_greeda.ui.panels.match_tab import MatchTab
from napari_greeda.ui.panels.measure_tab import MeasureTab
from napari_greeda.ui.panels.save_tab import SaveTab
from napari_greeda.ui.panels.worms_tab import WormsTab
from napari_greeda.ui.roster import Cohort
from napari_greeda.ui.runner import Runner
from napari_greeda.ui.session import Message, Session
from napari_greeda.ui.workflow import Workflow


def dock(viewer: Viewer) -> "MatchWidget":
    """The viewer's widget, which is opened if need be."""
    frame, widget = viewer.window.add_plugin_dock_widget("napari-greeda", "Match worms")
    frame.show()
    return widget


class MatchWidget(QWidget):
    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__()
        # The proxy that plugins are given is slow, not thread-safe, and makes layers fail `is`.
        viewer = self._viewer = getattr(napari_viewer, "__wrapped__", napari_viewer)
        self._attached = True
        session = self.session = Session(self)
        cohort = self.cohort = Cohort(viewer, self)
        cohort.changed.connect(self._note_gone)
        runner = self.runner = Runner(session)
        images, corrections = Images(viewer, cohort), Corrections(session)
        self.scene = Scene(viewer, session, cohort, images)
        self._picker = Picker(viewer, session, cohort, self.scene)

        self.match_tab = MatchTab(session, cohort, images)
        self.cells_tab = CellsTab(session, cohort, images, corrections)
        self.worms_tab = WormsTab(session, cohort)
        self.measure_tab = MeasureTab(session, cohort, images, runner)
        self.save_tab = SaveTab(session, cohort, runner)
        self.tabs = QTabWidget()
        tabs = self.match_tab, self.cells_tab, self.worms_tab, self.measure_tab, self.save_tab
        for tab, title in zip(tabs, ("Match", "Cells", "Worms", "Measure", "Save"), strict=True):
            self.tabs.addTab(tab, title)
        self._unlock(False)
        self.look_bar, self.progress = LookBar(session), ProgressRow(session, runner)
        self.outdated, self.notice = Notice(), Notice()
        self.setLayout(column(self.tabs, self.look_bar, self.outdated, self.progress, self.notice, margin=4))
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)

        self.workflow = Workflow(
            viewer, session, cohort, images, runner, self.match_tab.form, self.save_tab.may_discard
        )
        self._rematch = partial(self.workflow.match, again=True)
        self.match_tab.match_asked.connect(self.workflow.match)
        self.match_tab.rematch_asked.connect(self._rematch)
        self.cells_tab.rematch_asked.connect(self._rematch)
        self.match_tab.open_asked.connect(self.workflow.open)
        self.save_tab.open_asked.connect(self.workflow.open)
        self.worms_tab.mask_asked.connect(self.workflow.open_mask)
        self._picker.picked.connect(corrections.pick)
        session.said.connect(self.notice.show_message)
        session.replaced.connect(self._on_result)
        session.busy_changed.connect(self._warn_of_changes)
        cohort.changed.connect(self._warn_of_changes)
        self._keys = self._bind(
            {
                "N": session.next_doubtful,
                "Shift-N": session.previous_doubtful,
                "Y": corrections.confirm,
                "D": corrections.unmatch,
                "W": corrections.toggle_swap,
                "U": corrections.undo,
                "Shift-U": corrections.redo,
            }
        )

    def sizeHint(self) -> QSize:
        return QSize(390, 600)

    def _unlock(self, unlocked: bool) -> None:
        for tab in (self.cells_tab, self.worms_tab):
            self.tabs.setTabEnabled(self.tabs.indexOf(tab), unlocked)

    def _on_result(self) -> None:
        self._unlock(True)
        self.tabs.setCurrentWidget(self.cells_tab)

    def _note_gone(self) -> None:
        self.session.gone = self.cohort.gone

    def _warn_of_changes(self) -> None:
        names = [] if self.session.busy else list(self.cohort.outdated)
        text = f"The result no longer fits {listed(names, 3)}. The Worms tab says why." if names else ""
        self.outdated.show_message(Message(text, True, "Re-match", self._rematch))

    def _bind(self, actions: dict[str, Callable[[], None]]) -> list[Any]:
        """Bind those keys that the user has not bound, and return them as napari spells them."""

        def press(action: Callable[[], None], _viewer: Viewer) -> None:
            if self.session.has_result:
                action()

        before = dict(self._viewer.keymap)
        for key, action in actions.items():
            self._viewer.bind_key(key, lambda viewer, action=action: press(action, viewer), overwrite=True)
        self._viewer.keymap.update(before)
        return [key for key in self._viewer.keymap if key not in before]

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.ParentChange and self.parent() is None:
            self._leave()  # the dock's close button. Merely hiding the dock changes nothing
        elif event.type() in (QEvent.Type.ParentChange, QEvent.Type.Show):
            window = self.parentWidget()
            while window is not None and not isinstance(window, QMainWindow):
                window = window.parentWidget()
            if window is not None:
                window.installEventFilter(self)
        return super().event(event)

    def eventFilter(self, window: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Close and self._attached:
            if not event.spontaneous():
                self._leave()
            elif not self.save_tab.may_discard():
                event.ignore()
                return True
        return False

    def _leave(self) -> None:
        """Let go of the viewer. That cannot be refused any more, but edits can still be saved."""
        if not self._attached:
            return
        self._attached = False
        self.runner.cancel()
        if QThread.currentThread().loopLevel():  # otherwise a script is closing it, and nobody could answer
            self.save_tab.may_discard(cancel=False)
        for key in self._keys:
            self._viewer.keymap.pop(key, None)
        for part in (self._picker, self.cohort, self.scene):
            part.detach()
