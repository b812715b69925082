"""The single letters that review matches. They work wherever the focus is, unless text is being typed."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from napari.layers import Layer
from napari.viewer import Viewer
from qtpy.QtCore import QEvent, QObject, Qt
from qtpy.QtGui import QKeyEvent, QKeySequence
from qtpy.QtWidgets import QAbstractItemView, QApplication, QComboBox, QLineEdit, QWidget

from napari_greeda.ui.session import Session


class Keys(QObject):
    """Binds on the viewer, and gets ahead of the two that would come first: the active layer, and lists."""

    def __init__(
        self, viewer: Viewer, session: Session, dock: QWidget, actions: Mapping[str, Callable[[], object]]
    ) -> None:
        super().__init__(dock)
        self._viewer, self._session, self._dock = viewer, session, dock
        self._actions: dict[str, Callable[[], object]] = {}
        self._layer: Layer | None = None
        self._of_viewer: list[Any] = []  # our entries in its keymap
        self._of_layer: list[Any] = []
        for key, action in actions.items():
            if added := self._bind(viewer, key, action):
                self._of_viewer += added
                self._actions[key] = action
        for kind in (QComboBox, QAbstractItemView, QLineEdit):
            for widget in dock.findChildren(kind):
                self._watch(widget)
        QApplication.instance().focusChanged.connect(self._on_focus)
        viewer.layers.selection.events.active.connect(self._on_active)
        session.replaced.connect(self._on_active)
        session.selected.connect(self._stop_typing)

    def detach(self) -> None:
        QApplication.instance().focusChanged.disconnect(self._on_focus)
        self._viewer.layers.selection.events.active.disconnect(self._on_active)
        self._leave_layer()
        for key in self._of_viewer:
            self._viewer.keymap.pop(key, None)
        self._actions, self._of_viewer = {}, []

    def _bind(self, owner: Viewer | Layer, key: str, action: Callable[[], object]) -> list[Any]:
        """Bind a key unless the user has. Returns what was added to the keymap, as napari spells it."""
        before = dict(owner.keymap)
        press = partial(self._press, action)
        owner.bind_key(key, lambda _owner: press(), overwrite=True)
        owner.keymap.update(before)
        return [spelt for spelt in owner.keymap if spelt not in before]

    def _press(self, action: Callable[[], object]) -> None:
        if self._session.has_result:
            action()

    def _on_active(self) -> None:
        """Images have Y for themselves, Labels Esc and Points A. They keep it while a tool is in use."""
        self._leave_layer()
        layer = self._layer = self._viewer.layers.selection.active
        if layer is None:
            return
        layer.events.mode.connect(self._on_active)
        if (
            self._session.has_result
            and layer.mode == "pan_zoom"
            and getattr(layer, "depiction", "") != "plane"
        ):
            for key, action in self._actions.items():
                self._of_layer += self._bind(layer, key, action)

    def _leave_layer(self) -> None:
        if self._layer is not None:
            self._layer.events.mode.disconnect(self._on_active)
            for key in self._of_layer:
                self._layer.keymap.pop(key, None)
        self._layer, self._of_layer = None, []

    def _stop_typing(self) -> None:
        """Buttons and pictures take no focus, so a text field would keep it, and get the next letter."""
        focus = self._dock.window().focusWidget()
        if _takes_text(focus) and self._dock.isAncestorOf(focus):
            self._dock.setFocus()

    def _on_focus(self, _old: QWidget | None, new: QWidget | None) -> None:
        if isinstance(new, QComboBox | QAbstractItemView) and self._dock.isAncestorOf(new):
            self._watch(new)  # some are made later than the dock

    def _watch(self, widget: QWidget) -> None:
        if widget.window().windowType() != Qt.WindowType.Popup:  # in an open list, letters seek an item
            widget.installEventFilter(self)

    def eventFilter(self, widget: QObject, event: QEvent) -> bool:
        if event.type() != QEvent.Type.KeyPress or not self._session.has_result:
            return False
        key = _spelt(event)
        typing = _takes_text(widget)
        if typing and key == "Escape":
            self._dock.setFocus()
        # While an item is edited, its editor has the focus, and only the keys that it ignores get here.
        editing = isinstance(widget, QAbstractItemView) and widget.focusWidget() not in (None, widget)
        if key not in self._actions or editing or (typing and key != "Escape"):
            return False
        self._actions[key]()
        return True


def _takes_text(widget: QObject | None) -> bool:
    return isinstance(widget, QLineEdit) or (isinstance(widget, QComboBox) and widget.isEditable())


def _spelt(event: QKeyEvent) -> str:
    """A key as in "Shift-N". Empty if Ctrl or the like is held."""
    prefixes = {Qt.KeyboardModifier.NoModifier: "", Qt.KeyboardModifier.ShiftModifier: "Shift-"}
    if event.modifiers() not in prefixes:
        return ""
    name = "Escape" if event.key() == Qt.Key.Key_Escape else QKeySequence(event.key()).toString()
    return prefixes[event.modifiers()] + name
