"""Where the user says which worm is in which group, and how the groups are compared."""

from dataclasses import dataclass
from pathlib import Path

from qtpy.QtCore import Qt
from qtpy.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QDoubleSpinBox,
    QFileDialog,
    QFormLayout,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from napari_greeda.comparing.against_reference import FOLDERS, find_groups, usual_reference
from napari_greeda.comparing.values import Values
from napari_greeda.core.errors import InputError
from napari_greeda.core.result import Result
from napari_greeda.ui.controls import button, column, combo, label, row, tip
from napari_greeda.ui.panels.frame_table import compact

_HOW = "Type each worm's group. Select several rows to type it once for all. A worm without one is left out."
_KEEP, _OWN, _LEVEL = "Leave it in", "Subtract each image's own", "Subtract this level:"


@dataclass(frozen=True)
class Options:
    reference: str | None = None
    min_confidence: float = 0.0
    background: bool | float = False
    scale_to: str | None = None

    def values(self, result: Result) -> Values:
        return Values(
            result, min_confidence=self.min_confidence, background=self.background, scale_to=self.scale_to
        )


class GroupsDialog(QDialog):
    """Once it is accepted, `groups` and `options` hold the answers. It changes nothing itself."""

    def __init__(self, parent: QWidget, result: Result, options: Options) -> None:
        super().__init__(parent)
        self.setWindowTitle("Groups of worms")
        self._result = result
        self.table = QTableWidget(len(result.worms), 2)
        self.table.setHorizontalHeaderLabels(["Worm", "Group"])
        compact(self.table, [0, 1])
        self.table.setSelectionBehavior(QTableWidget.SelectionBehavior.SelectItems)
        for place, worm in enumerate(result.worms):
            name = QTableWidgetItem(worm)
            name.setFlags(Qt.ItemFlag.ItemIsEnabled)
            self.table.setItem(place, 0, name)
            self.table.setItem(place, 1, QTableWidgetItem(result.groups.get(worm, "")))
        self.table.itemChanged.connect(self._on_typed)
        sources = row(
            button("From folders", "Name each worm's group after its folder.", lambda: self._read(FOLDERS)),
            button("From a table…", "Read a table with the columns worm and group.", self._browse),
        )
        self.message = label(_HOW, wrap=True)
        ends = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
        ends.accepted.connect(self._check)
        ends.rejected.connect(self.reject)
        self.setLayout(column(self.message, self.table, sources, self._form(options), ends, margin=8))
        self.ok = ends.button(QDialogButtonBox.StandardButton.Ok)
        self.ok.setDefault(True)
        self._list_groups(options.reference)
        self.resize(420, 480)

    @property
    def groups(self) -> dict[str, str]:
        typed = (" ".join(self.table.item(place, 1).text().split()) for place in range(self.table.rowCount()))
        return {worm: group for worm, group in zip(self._result.worms, typed, strict=True) if group}

    @property
    def options(self) -> Options:
        way = self.background.currentText()
        background = self.level.value() if way == _LEVEL else way == _OWN
        reference = self.reference.currentText() or None
        return Options(reference, self.confidence.value(), background, self.scale_to.currentData())

    def _form(self, options: Options) -> QFormLayout:
        self.reference = combo("The group that the others are compared with.")
        self.background = combo("An image's own background is its median outside the nuclei.")
        self.background.addItems([_KEEP, _OWN, _LEVEL])
        self.level = QDoubleSpinBox(minimum=-1e9, maximum=1e9, decimals=3, visible=False)
        self.background.currentTextChanged.connect(lambda way: self.level.setVisible(way == _LEVEL))
        if options.background is True:
            self.background.setCurrentText(_OWN)
        elif options.background:
            self.background.setCurrentText(_LEVEL)
            self.level.setValue(options.background)
        self.scale_to = combo("Divide the other intensities by this one, nucleus by nucleus.")
        self.scale_to.addItem("Nothing", None)
        for channel in Values(self._result).channels:
            self.scale_to.addItem(channel, channel)
        self.scale_to.setCurrentIndex(max(self.scale_to.findData(options.scale_to), 0))
        self.confidence = QDoubleSpinBox(maximum=1.0, singleStep=0.05, value=options.min_confidence)
        self.confidence.setToolTip(tip("Matches less sure than this count neither as present nor as absent."))
        form = QFormLayout()
        form.addRow("Reference group", self.reference)
        form.addRow("Background", row(self.background, self.level))
        form.addRow("Scale to", self.scale_to)
        form.addRow("Least confidence", self.confidence)
        return form

    def _on_typed(self, item: QTableWidgetItem) -> None:
        if item.isSelected():
            self._write({other.row(): item.text() for other in self.table.selectedItems()})
        self._list_groups()

    def _write(self, by_row: dict[int, str]) -> None:
        self.table.blockSignals(True)
        for place, group in by_row.items():
            self.table.item(place, 1).setText(group)
        self.table.blockSignals(False)

    def _list_groups(self, reference: str | None = None) -> None:
        """Keep a reference that the user chose, and otherwise propose the likeliest."""
        listed = [self.reference.itemText(place) for place in range(self.reference.count())]
        if listed and self.reference.currentText() != usual_reference(listed):
            reference = self.reference.currentText()
        groups = list(dict.fromkeys(self.groups.values()))
        self.reference.clear()
        self.reference.addItems(groups)
        if groups:
            self.reference.setCurrentText(reference if reference in groups else usual_reference(groups))

    def _browse(self) -> None:
        if path := QFileDialog.getOpenFileName(self, "A table with the columns worm and group")[0]:
            self._read(Path(path))

    def _read(self, source: str | Path) -> None:
        try:
            groups, notes = find_groups(self._result, source)
        except InputError as error:
            self.message.setText(str(error))
            return
        self._write({place: groups.get(worm, "") for place, worm in enumerate(self._result.worms)})
        self._list_groups()
        self.message.setText(" ".join(notes) or _HOW)

    def _check(self) -> None:
        try:
            self.options.values(self._result)
        except InputError as error:
            self.message.setText(str(error))
        else:
            self.accept()
