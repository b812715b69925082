"""The single letters that review matches. They work wherever the focus is, unless text is being typed."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from napari.layers import Image
from napari.viewer import Viewer
from qtpy.QtCore import QEvent, QObject, Qt
from qtpy.QtGui import QKeyEvent, QKeySequence
from qtpy.QtWidgets import QAbstractItemView, QApplication, QComboBox, QWidget

from napari_greeda.ui.session import Session


class Keys(QObject):
    """Binds on the viewer, and gets ahead of the two that would come first: Image layers, and lists."""

    def __init__(
        self, viewer: Viewer, session: Session, dock: QWidget, actions: Mapping[str, Callable[[], object]]
    ) -> None:
        super().__init__(dock)
        self._viewer, self._session, self._dock = viewer, session, dock
        self._actions: dict[str, Callable[[], object]] = {}
        self._bound: list[tuple[Any, Any]] = []  # a keymap, and our key in it as napari spells it
        for key, action in actions.items():
            if self._bind(viewer, key, action):
                self._actions[key] = action
        for kind in (QComboBox, QAbstractItemView):
            for widget in dock.findChildren(kind):
                self._watch(widget)
        QApplication.instance().focusChanged.connect(self._on_focus)
        viewer.layers.selection.events.active.connect(self._on_active)
        session.replaced.connect(self._on_active)

    def detach(self) -> None:
        QApplication.instance().focusChanged.disconnect(self._on_focus)
        self._viewer.layers.selection.events.active.disconnect(self._on_active)
        for keymap, key in self._bound:
            keymap.pop(key, None)
        self._actions, self._bound = {}, []

    def _bind(self, owner: Any, key: str, action: Callable[[], object]) -> bool:
        """Bind a key on the viewer or a layer, unless the user has."""
        before = dict(owner.keymap)
        press = partial(self._press, action)
        owner.bind_key(key, lambda _owner: press(), overwrite=True)
        owner.keymap.update(before)
        added = [(owner.keymap, spelt) for spelt in owner.keymap if spelt not in before]
        self._bound += added
        return bool(added)

    def _press(self, action: Callable[[], object]) -> None:
        if self._session.has_result:
            action()

    def _on_active(self) -> None:
        """An Image layer has Y for itself. Layers that are drawn in keep their own keys."""
        layer = self._viewer.layers.selection.active
        if isinstance(layer, Image) and self._session.has_result and layer.depiction != "plane":
            for key, action in self._actions.items():
                self._bind(layer, key, action)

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
        typing = isinstance(widget, QComboBox) and widget.isEditable()
        if typing and key == "Escape":
            self._dock.setFocus()
        # While an item is edited, its editor has the focus, and only the keys that it ignores get here.
        editing = isinstance(widget, QAbstractItemView) and widget.focusWidget() not in (None, widget)
        if key not in self._actions or editing or (typing and key != "Escape"):
            return False
        self._actions[key]()
        return True


def _spelt(event: QKeyEvent) -> str:
    """A key as in "Shift-N". Empty if Ctrl or the like is held."""
    prefixes = {Qt.KeyboardModifier.NoModifier: "", Qt.KeyboardModifier.ShiftModifier: "Shift-"}
    if event.modifiers() not in prefixes:
        return ""
    name = "Escape" if event.key() == Qt.Key.Key_Escape else QKeySequence(event.key()).toString()
    return prefixes[event.modifiers()] + name
