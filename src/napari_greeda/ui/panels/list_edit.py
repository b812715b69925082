"""The field of the settings form for a setting that is a list."""

from typing import Any

from magicgui.widgets import Container, LineEdit, PushButton
from qtpy.QtWidgets import QFileDialog, QMenu


class ListEdit(Container):
    """Names separated by semicolons, with a button that offers some."""

    def __init__(self, placeholder: str, *, files: bool = False, nothing: str = "", **options: Any) -> None:
        self.line, more = LineEdit(), PushButton(text="Add")
        super().__init__(widgets=[self.line, more], layout="horizontal", labels=False, **options)
        self.margins = (0, 0, 0, 0)
        self.line.native.setPlaceholderText(placeholder)
        self.offered: list[str] = []
        self._files, self._nothing = files, nothing
        self.menu = QMenu(more.native)
        self.menu.aboutToShow.connect(self._fill_menu)
        more.native.setMenu(self.menu)

    @property
    def value(self) -> tuple[str, ...]:
        return tuple(part.strip() for part in self.line.value.split(";") if part.strip())

    @value.setter
    def value(self, names: tuple[str, ...]) -> None:
        self.line.value = "; ".join(dict.fromkeys(names))

    def _fill_menu(self) -> None:
        self.menu.clear()
        if self._files:
            self.menu.addAction("A table of labels and names…").triggered.connect(self._browse)
        for name in self.offered:
            action = self.menu.addAction(name.replace("&", "&&"))
            action.triggered.connect(lambda _=False, name=name: self._add(name))
        if self.menu.isEmpty():
            self.menu.addAction(self._nothing).setEnabled(False)

    def _browse(self) -> None:
        self._add(*QFileDialog.getOpenFileNames(self.native, "Tables of labels and names")[0])

    def _add(self, *names: str) -> None:
        self.value = (*self.value, *names)
