"""Choosing the worms and the settings."""

from qtpy.QtCore import Qt, Signal
from qtpy.QtWidgets import QFileDialog, QFrame, QScrollArea, QTableWidget, QTableWidgetItem, QWidget

from napari_greeda.core.errors import InputError
from napari_greeda.core.units import size_text
from napari_greeda.io.masks.mask_formats import MASK_SUFFIXES
from napari_greeda.io.tables.nuclei import TABLE_SUFFIXES
from napari_greeda.ui.controls import button, column, count, label, row, timer, tip
from napari_greeda.ui.images import Images
from napari_greeda.ui.panels.frame_table import compact
from napari_greeda.ui.panels.settings_form import SettingsForm, parse_voxel_size
from napari_greeda.ui.roster import Cohort, Entry
from napari_greeda.ui.session import Session

_EMPTY = (
    "Open the nucleus masks of two or more worms, or tables of their nuclei. "
    "To try it out, choose File > Open Sample > GREEDA."
)
REMATCH_HELP = (
    "Improve the present result, and take in added worms and repainted masks. "
    "Your edits, and the cells' numbers and colours, are kept."
)
_FILES = "Masks, tables and results (" + " ".join(
    f"*{s}" for s in (*MASK_SUFFIXES, *TABLE_SUFFIXES, ".greeda")
)


class MatchTab(QWidget):
    open_asked = Signal(list)
    match_asked = Signal()
    rematch_asked = Signal()

    def __init__(self, session: Session, cohort: Cohort, images: Images) -> None:
        super().__init__()
        self._session, self._cohort, self._images = session, cohort, images
        self._listed: list[Entry] = []
        self.summary = label(wrap=True)
        self.worms = QTableWidget(0, 2)
        self.worms.setHorizontalHeaderLabels(["Worm", "Voxel size (Z, Y, X)"])
        self.worms.setMinimumHeight(110)
        compact(self.worms, [0])
        self.form = SettingsForm()
        self.match = button(
            "Match", "Find which nucleus is which in the ticked worms.", self.match_asked.emit
        )
        self.match.setStyleSheet("font-weight: bold; padding: 6px")
        self.rematch = button("Re-match", REMATCH_HELP, self.rematch_asked.emit)
        self.rematch.setStyleSheet("padding: 6px")
        self._openers = [
            button("Open files…", "Open masks, tables of nuclei, or a saved result.", self._open_files),
            button("Open folder…", "Open every mask and table in a folder.", self._open_folder),
            button("Leave out", "Untick the selected worms, or all if none is selected.", self._leave_out),
        ]
        page, scroll = QWidget(), QScrollArea()
        contents = column(row(*self._openers), self.summary, self.worms, self.form)
        contents.setStretch(2, 1)
        page.setLayout(contents)
        scroll.setWidget(page)
        scroll.setWidgetResizable(True)
        scroll.setFrameShape(QFrame.Shape.NoFrame)
        scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setLayout(column(scroll, row(self.match, self.rematch), margin=4))

        self._later = timer(self, self._fill)  # many layers arrive one by one
        cohort.changed.connect(self._later.start)
        session.busy_changed.connect(self._enable)
        session.replaced.connect(self._enable)
        self.worms.itemChanged.connect(self._on_item)
        self._fill()
        self._enable()

    def _enable(self) -> None:
        for widget in (self.match, self.rematch, *self._openers):
            widget.setEnabled(not self._session.busy)
        self.rematch.setVisible(self._session.has_result)

    def _fill(self) -> None:
        self._listed = list(self._cohort.entries)
        self.worms.blockSignals(True)
        self.worms.setRowCount(len(self._listed))
        for place, entry in enumerate(self._listed):
            name, size = QTableWidgetItem(entry.title), QTableWidgetItem(_size_of(entry))
            name.setFlags(name.flags() & ~Qt.ItemFlag.ItemIsEditable)
            name.setCheckState(Qt.CheckState.Checked if entry.chosen else Qt.CheckState.Unchecked)
            name.setToolTip(tip(str(entry.file.path if entry.file else entry.path or entry.title)))
            size.setToolTip(tip("Double-click to type this worm's voxel size: Z, Y and X in microns."))
            self.worms.setItem(place, 0, name)
            self.worms.setItem(place, 1, size)
        self.worms.blockSignals(False)
        chosen = self._cohort.chosen
        self.summary.setText(f"{count(len(chosen), 'worm')} to match:" if self._listed else _EMPTY)
        columns = [column for entry in chosen for column in entry.columns]
        measured = self._session.result.measurements if self._session.has_result else []
        tables = [entry.name for entry in chosen if not entry.has_mask]
        self.form.offer(
            tables=tables, channels=list(dict.fromkeys([*self._images.columns(), *columns, *measured]))
        )

    def _on_item(self, item: QTableWidgetItem) -> None:
        entry = self._listed[item.row()]
        if item.column() == 0:
            entry.chosen = item.checkState() == Qt.CheckState.Checked
        else:
            try:
                entry.typed_size = parse_voxel_size(item.text())
            except InputError as error:
                self._session.say(str(error), problem=True)
        self._cohort.changed.emit()

    def _leave_out(self) -> None:
        rows = self.worms.selectionModel().selectedRows()
        self._cohort.remove([self._listed[index.row()] for index in rows] or self._listed)

    def _open_files(self) -> None:
        if paths := QFileDialog.getOpenFileNames(self, "Open worms", "", f"{_FILES});;All files (*)")[0]:
            self.open_asked.emit(paths)

    def _open_folder(self) -> None:
        if path := QFileDialog.getExistingDirectory(self, "Open a folder of worms"):
            self.open_asked.emit([path])


def _size_of(entry: Entry) -> str:
    size, unit, _ = entry.calibration
    if size is None:
        return "not stated" if entry.has_mask else "as in the table"
    return size_text(size) + " µm" * bool(unit)
