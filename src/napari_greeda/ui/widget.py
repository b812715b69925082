"""The dock widget Match worms. It builds the parts, connects them, and looks after its own closing."""

import threading
from functools import partial

from napari.utils.notifications import show_info
from napari.viewer import Viewer
from qtpy.QtCore import QEvent, QObject, QSize, Qt, QThread
from qtpy.QtWidgets import QMainWindow, QSizePolicy, QTabWidget, QWidget

from napari_greeda.core.wording import listed
from napari_greeda.samples.rehearsal import prepare_kernels
from napari_greeda.ui.canvas.picking import Picker
from napari_greeda.ui.canvas.scene import Scene
from napari_greeda.ui.controls import column
from napari_greeda.ui.corrections import Corrections
from napari_greeda.ui.garbage import GarbageHold
from napari_greeda.ui.images import Images
from napari_greeda.ui.jobs.atlas_fitting import AtlasFitting
from napari_greeda.ui.jobs.workflow import Workflow
from napari_greeda.ui.keys import Keys
from napari_greeda.ui.panels.cells_tab import CellsTab
from napari_greeda.ui.panels.footer import LookBar, Notice, ProgressRow
from napari_greeda.ui.panels.match_tab import MatchTab
from napari_greeda.ui.panels.measure_tab import MeasureTab
from napari_greeda.ui.panels.save_tab import SaveTab
from napari_greeda.ui.panels.worms_tab import WormsTab
from napari_greeda.ui.roster import Cohort, shelf
from napari_greeda.ui.runner import Runner
from napari_greeda.ui.session import Message, Session

_TITLE = "Match worms (GREEDA)"  # as the Plugins menu names its dock, by which it knows that one is open


def dock(viewer: Viewer) -> "MatchWidget":
    """The viewer's widget, which is opened if need be."""
    widget = _docked(viewer)
    if widget is None:
        widget = MatchWidget(viewer)
        viewer.window.add_dock_widget(widget, name=_TITLE)
    widget.parentWidget().show()
    widget.parentWidget().raise_()
    return widget


def _docked(viewer: Viewer) -> "MatchWidget | None":
    viewer = getattr(viewer, "__wrapped__", viewer)
    return next((one for one in viewer.window.dock_widgets.values() if isinstance(one, MatchWidget)), None)


class MatchWidget(QWidget):
    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__()
        # The proxy that plugins are given is slow, not thread-safe, and makes layers fail `is`.
        viewer = self._viewer = getattr(napari_viewer, "__wrapped__", napari_viewer)
        if earlier := _docked(viewer):  # two would fight over the layers, so this one takes over
            earlier._leave(ask=False)
            viewer.window.remove_dock_widget(earlier)
        self._attached = True
        session = self.session = Session(self)
        self._garbage = GarbageHold(self, lambda: session.busy or self.scene.behind)
        for signal in (session.busy_changed, session.changed, session.restyled, session.selected):
            signal.connect(self._garbage.begin)  # before the others' slots
        cohort = self.cohort = Cohort(viewer, self)
        cohort.changed.connect(self._note_gone)
        session.changed.connect(lambda: cohort.follow(session.result))
        runner = self.runner = Runner(session)
        images = self.images = Images(viewer, cohort)
        corrections = Corrections(session)
        self.scene = Scene(viewer, session, cohort, images)
        self._picker = Picker(viewer, session, cohort, self.scene)

        self.match_tab = MatchTab(session, cohort, images)
        self.cells_tab = CellsTab(session, cohort, images, corrections)
        self.worms_tab = WormsTab(session, cohort)
        self.measure_tab = MeasureTab(session, cohort, images, runner)
        self.save_tab = SaveTab(session, cohort, images, runner)
        self.tabs = QTabWidget()
        tabs = self.match_tab, self.cells_tab, self.worms_tab, self.measure_tab, self.save_tab
        for tab, title in zip(tabs, ("Match", "Cells", "Worms", "Measure", "Save"), strict=True):
            self.tabs.addTab(tab, title)
        self.tabs.currentChanged.connect(self._fit_tab)
        self._fit_tab()
        self._unlock(False)
        self.look_bar, self.progress = LookBar(session), ProgressRow(session, runner)
        self.outdated, self.notice = Notice(), Notice()
        self.setLayout(column(self.tabs, self.look_bar, self.outdated, self.progress, self.notice, margin=4))
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)

        self.workflow = Workflow(
            viewer,
            session,
            cohort,
            images,
            runner,
            self.match_tab.form,
            self.save_tab.may_discard,
            self.scene.is_drawing,
        )
        self._rematch = partial(self.workflow.match, again=True)
        self.match_tab.match_asked.connect(self.workflow.match)
        self.match_tab.rematch_asked.connect(self._rematch)
        self.cells_tab.rematch_asked.connect(self._rematch)
        self.match_tab.open_asked.connect(self.workflow.open)
        self.save_tab.open_asked.connect(self.workflow.open)
        self._fitting = AtlasFitting(session, self.workflow, runner, self.match_tab.form)
        self.save_tab.fit_asked.connect(self._fitting.ask)
        self._connect_pose_window()
        self.worms_tab.mask_asked.connect(self.workflow.open_mask)
        self._picker.picked.connect(corrections.pick)
        session.said.connect(self.notice.show_message)
        session.replaced.connect(self._on_result)
        session.busy_changed.connect(self._warn_of_changes)
        cohort.changed.connect(self._warn_of_changes)
        cohort.painted.connect(session.touch)
        cohort.recognised.connect(self.workflow.show_recognised, Qt.ConnectionType.QueuedConnection)
        self.cells_tab.close_up.viewer = viewer
        self._keys = Keys(viewer, session, self, corrections.keys | {"T": self.cells_tab.close_up.toggle})
        self._resume()
        threading.Thread(target=prepare_kernels, name="greeda-prepare").start()

    def _connect_pose_window(self) -> None:
        window, trust = self.worms_tab.pose_window, self.match_tab.form.fields["trust_names"].native
        window.rematch_asked.connect(self._rematch)
        window.trust.toggled.connect(trust.setChecked)
        trust.toggled.connect(window.trust.setChecked)

    def _resume(self) -> None:
        """Go on from where the last dock was closed: at once if its masks are open, or else if asked."""
        if (shelved := shelf.shelved(self._viewer)) is None:
            return

        def resume() -> None:
            self.match_tab.form.write(shelved.result.settings)
            shelved.resume(self.session, self.cohort, self.images)

        if shelved.is_shown_in(self._viewer):
            resume()
        else:
            text = "The result that you had when the dock was closed is still there."
            self.session.said.emit(Message(text, False, "Show it again", resume))

    def sizeHint(self) -> QSize:
        return QSize(390, 600)

    def _fit_tab(self) -> None:
        """Only the tab in view claims height, or a message would push the window off a laptop's screen."""
        claims, ignored = QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Ignored
        for tab in map(self.tabs.widget, range(self.tabs.count())):
            tab.setSizePolicy(claims, claims if tab is self.tabs.currentWidget() else ignored)

    def _unlock(self, unlocked: bool) -> None:
        for tab in (self.cells_tab, self.worms_tab):
            self.tabs.setTabEnabled(self.tabs.indexOf(tab), unlocked)

    def _on_result(self) -> None:
        self._unlock(True)
        shelf.clear(self._viewer)
        if not self.worms_tab.pose_window.isVisible():
            self.tabs.setCurrentWidget(self.cells_tab)
            self.setFocus()  # not the tab's first text field, in which N would be typed

    def _note_gone(self) -> None:
        self.session.gone = self.cohort.gone

    def _warn_of_changes(self) -> None:
        names = [] if self.session.busy else list(self.cohort.outdated)
        text = f"The result no longer fits {listed(names, 3)}. The Worms tab says why." if names else ""
        self.outdated.show_message(Message(text, True, "Re-match", self._rematch))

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
                self._leave(for_good=True)
            elif not self.save_tab.may_discard(even_plain=True):
                event.ignore()
                return True
        return False

    def _leave(self, *, ask: bool = True, for_good: bool = False) -> None:
        """Let go of the viewer. That cannot be refused any more, but the result is saved or kept."""
        if not self._attached:
            return
        self._attached = False
        session = self.session
        self.runner.cancel()
        # Outside the event loop a script is closing it, and nobody could answer.
        asked = ask and bool(QThread.currentThread().loopLevel())
        if asked:
            self.save_tab.may_discard(cancel=False, decline="Discard" if for_good else "Not now")
        if session.has_result and not for_good:
            shelf.shelve(self._viewer, session, self.cohort, self.images)
            if asked and (session.has_unsaved_work or not session.stored):
                show_info("The result is not saved. Plugins > Match worms brings it back until you quit.")
        self.worms_tab.pose_window.close()
        for part in (self._keys, self._picker, self.cells_tab, self.cohort, self.scene):
            part.detach()
        self._garbage.end()
