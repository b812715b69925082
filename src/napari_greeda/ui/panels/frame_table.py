"""A sortable view of a DataFrame, whose rows are known by their first column."""

from collections.abc import Callable
from typing import Any, NamedTuple

import pandas as pd
from qtpy.QtCore import QAbstractTableModel, QModelIndex, Qt, Signal
from qtpy.QtGui import QColor, QKeyEvent, QShowEvent
from qtpy.QtWidgets import QHeaderView, QTableView

from napari_greeda.ui.controls import tip

Role = Qt.ItemDataRole


class Column(NamedTuple):
    key: str
    title: str
    help: str
    form: Callable[[Any], str] = str
    stretch: bool = False
    editable: bool = False


class _Model(QAbstractTableModel):
    typed = Signal(object, str)

    def __init__(self, columns: list[Column], swatch: Callable[[Any], QColor] | None) -> None:
        super().__init__()
        self.columns, self._swatch = columns, swatch
        self.rows: list[tuple] = []

    def rowCount(self, parent: Any = None) -> int:
        return len(self.rows)

    def columnCount(self, parent: Any = None) -> int:
        return len(self.columns)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> Any:
        if orientation != Qt.Orientation.Horizontal:
            return None
        column = self.columns[section]
        return (
            column.title
            if role == Role.DisplayRole
            else tip(column.help)
            if role == Role.ToolTipRole
            else None
        )

    def data(self, index: QModelIndex, role: int = Role.DisplayRole) -> Any:
        if role in (Role.DisplayRole, Role.EditRole):
            value = self.rows[index.row()][index.column()]
            return "" if pd.isna(value) else self.columns[index.column()].form(value)
        if role == Role.DecorationRole and self._swatch and index.column() == 0:
            return self._swatch(self.rows[index.row()][0])
        return None

    def flags(self, index: QModelIndex) -> Qt.ItemFlag:
        flags = super().flags(index)
        return flags | Qt.ItemFlag.ItemIsEditable if self.columns[index.column()].editable else flags

    def setData(self, index: QModelIndex, value: Any, role: int = Role.EditRole) -> bool:
        self.typed.emit(self.rows[index.row()][0], value)
        return True


class FrameTable(QTableView):
    chosen = Signal(object)  # the key of the row that the user went to
    opened = Signal(object)  # and of one that was double-clicked
    typed = Signal(object, str)  # the key of a row, and the text for its editable column

    def __init__(self, columns: list[Column], swatch: Callable[[Any], QColor] | None = None) -> None:
        super().__init__()
        self._model = _Model(columns, swatch)
        self._frame = pd.DataFrame(columns=[column.key for column in columns])
        self._quiet = False
        self.key: Any = None
        self.setModel(self._model)
        compact(self, [place for place, column in enumerate(columns) if column.stretch])
        self.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        header = self.horizontalHeader()
        header.setSortIndicatorShown(True)
        header.setTextElideMode(Qt.TextElideMode.ElideNone)
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        header.sortIndicatorChanged.connect(self._fill)
        self.selectionModel().selectionChanged.connect(self._on_selected)
        self.doubleClicked.connect(self._on_double_click)
        # Queued, as the answer is a new frame, which must not come while the editor is still open.
        self._model.typed.connect(self.typed, Qt.ConnectionType.QueuedConnection)

    @property
    def keys(self) -> list[Any]:
        return [row[0] for row in self._model.rows]

    def show_frame(self, frame: pd.DataFrame) -> None:
        self._frame = frame[[column.key for column in self._model.columns]]
        self._fill()

    def mark(self, key: Any) -> None:
        """Select a row without emitting `chosen`."""
        self.key, self._quiet = key, True
        if key in (keys := self.keys):
            self.selectRow(keys.index(key))
            self.scrollTo(self._model.index(keys.index(key), 0))
        else:
            self.clearSelection()
        self._quiet = False

    def showEvent(self, event: QShowEvent) -> None:
        """Qt would keep room for a sort arrow in every heading, and leave none for the names."""
        for place, column in enumerate(self._model.columns):
            if not column.stretch:
                self.horizontalHeader().setSectionResizeMode(place, QHeaderView.ResizeMode.Interactive)
                self.setColumnWidth(place, max(56, self.fontMetrics().horizontalAdvance(column.title) + 10))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.text().isalpha():
            event.ignore()  # letters are the viewer's keys
        else:
            super().keyPressEvent(event)

    def _fill(self) -> None:
        frame, header = self._frame, self.horizontalHeader()
        if 0 <= header.sortIndicatorSection() < len(frame.columns):
            rising = header.sortIndicatorOrder() == Qt.SortOrder.AscendingOrder
            frame = frame.sort_values(
                frame.columns[header.sortIndicatorSection()], ascending=rising, kind="stable"
            )
        self._model.beginResetModel()
        self._model.rows = list(frame.itertuples(index=False, name=None))
        self._model.endResetModel()
        self.mark(self.key)

    def _on_double_click(self, index: QModelIndex) -> None:
        if not self._model.columns[index.column()].editable:
            self.opened.emit(self.keys[index.row()])

    def _on_selected(self) -> None:
        rows = self.selectionModel().selectedRows()
        if rows and not self._quiet:
            self.key = self.keys[rows[0].row()]
            self.chosen.emit(self.key)


def compact(table: QTableView, stretched: list[int]) -> None:
    """Make a table fit a narrow dock."""
    table.verticalHeader().hide()
    table.verticalHeader().setMinimumSectionSize(1)
    table.verticalHeader().setDefaultSectionSize(table.fontMetrics().height() + 7)
    table.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
    table.setShowGrid(False)
    table.setWordWrap(False)
    table.setTabKeyNavigation(False)
    header = table.horizontalHeader()
    header.setHighlightSections(False)
    header.setResizeContentsPrecision(30)
    header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
    for section in stretched:
        header.setSectionResizeMode(section, QHeaderView.ResizeMode.Stretch)
