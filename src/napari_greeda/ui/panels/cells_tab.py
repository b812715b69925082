"""Checking and correcting: the selected cell, the edits, and the table of all cells."""

import re

from napari.viewer import Viewer
from qtpy.QtCore import Signal
from qtpy.QtGui import QColor
from qtpy.QtWidgets import QComboBox, QLineEdit, QSizePolicy, QWidget

from napari_greeda.core.wording import listed
from napari_greeda.core.worm_match import UNMATCHED
from napari_greeda.ui.controls import button, column, combo, label, row, tip
from napari_greeda.ui.corrections import Corrections
from napari_greeda.ui.images import Images
from napari_greeda.ui.panels.crops import CropStrip
from napari_greeda.ui.panels.frame_table import Column, FrameTable
from napari_greeda.ui.panels.match_tab import REMATCH_HELP
from napari_greeda.ui.roster import Cohort
from napari_greeda.ui.session import Nucleus, Session

CELL_COLUMNS = [
    Column("cell", "Cell", "Cells are numbered from head to tail."),
    Column("name", "Name", "From the atlas, or from you.", stretch=True),
]
_COLUMNS = [
    *CELL_COLUMNS,
    Column("worms", "Worms", "How many worms have the cell."),
    Column(
        "confidence",
        "Confidence",
        "The chance that a match is right, averaged over the worms.",
        "{:.0%}".format,
    ),
    Column(
        "lowest_confidence", "Lowest", "The confidence in the cell's most doubtful nucleus.", "{:.0%}".format
    ),
]


def cell_table(session: Session, columns: list[Column]) -> FrameTable:
    """A table of cells whose selection is tied to the session's, in both directions."""
    table = FrameTable(columns, lambda cell: QColor.fromRgbF(*session.colours.of_cell(cell)))
    table.chosen.connect(session.select_cell)
    table.opened.connect(lambda _: session.sought.emit(True))
    for signal in (session.selected, session.changed):
        signal.connect(lambda: table.mark(session.cell))
    return table


class CellsTab(QWidget):
    rematch_asked = Signal()

    def __init__(self, session: Session, cohort: Cohort, images: Images, corrections: Corrections) -> None:
        super().__init__()
        self._session, self._corrections = session, corrections
        self.title, self.presence, self.detail = label(), label(), label()
        self.title.setStyleSheet("font-weight: bold")
        for text in (self.title, self.presence, self.detail):
            text.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.name = QLineEdit(placeholderText="Type a name, then Enter")
        self.name.setToolTip(tip("Rename this cell in all worms."))
        self.strip = CropStrip(session, cohort, images)
        self.target = combo(
            "The likeliest other cells. You can also type the number or the name of any cell."
        )
        self.target.setEditable(True)
        self.target.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self.target.setCompleter(None)
        self.assign = button(
            "Assign",
            "Give this nucleus to that cell. A nucleus that has taken it becomes unmatched.",
            self._assign,
        )
        self.confirm = button(
            "Confirm (Y)", "This nucleus is right. A re-match keeps it.", corrections.confirm
        )
        self.unmatch = button("Unmatch (D)", "This nucleus belongs to no cell.", corrections.unmatch)
        self.swap = button(
            "Swap (W)", "Then click the nucleus to exchange cells with.", corrections.toggle_swap
        )
        self.swap.setCheckable(True)
        self.next = button(
            "Next doubtful (N)",
            "Go to the next least confident match. Shift+N goes back.",
            corrections.queue.next,
        )
        self.undo = button("Undo", "", corrections.undo)
        self.redo = button("Redo", "", corrections.redo)
        self.rematch = button("Re-match", REMATCH_HELP, self.rematch_asked.emit)
        self.search = QLineEdit(placeholderText="Search by name or number", clearButtonEnabled=True)
        self.zoom = button(
            "Zoom in", "Look closely at the selected nucleus.", lambda: session.sought.emit(True)
        )
        survey = button("Fit all", "Bring all worms into view.", session.surveyed.emit)
        self.table = cell_table(session, _COLUMNS)
        heading = row(self.title, self.name)
        heading.setStretch(0, 1)
        heading.setStretch(1, 1)
        self.setLayout(
            column(
                heading,
                self.presence,
                self.strip,
                self.detail,
                row(self.confirm, self.unmatch, self.swap),
                row(label("Change to"), self.target, self.assign),
                row(self.next, self.undo, self.redo, self.rematch),
                row(self.search, self.zoom, survey),
                self.table,
                margin=4,
            )
        )
        self.strip.picked.connect(lambda nucleus: session.select(nucleus, seek=True))
        self.strip.zoomed.connect(lambda: session.sought.emit(True))
        self.name.returnPressed.connect(self._rename)
        self.target.lineEdit().returnPressed.connect(self._assign)
        self.search.textChanged.connect(self.table.search)
        session.changed.connect(self._show_result)
        session.selected.connect(self._show_selection)
        session.restyled.connect(self.strip.refresh)
        session.busy_changed.connect(self._enable)

    def attach(self, viewer: Viewer) -> None:
        self._viewer: Viewer | None = viewer

    def detach(self) -> None:
        self._viewer = None

    def _show_result(self) -> None:
        self.table.show_frame(self._session.result.cell_table())
        self._show_selection()

    def _show_selection(self) -> None:
        session, nucleus = self._session, self._session.nucleus
        self.strip.refresh()
        self.name.setText(session.result.names.get(session.cell, ""))
        self.target.clear()
        self.swap.setChecked(session.swapping)
        self._enable()
        if nucleus is None:
            self.title.setText("No cell is selected")
            self.presence.setText("Click a nucleus to see its cell in every worm.")
            self.detail.setText("Press N to check the most doubtful matches.")
            return
        worms, members = session.result.worms, session.members()
        lacking = [worm for worm in worms if worm not in members]
        self.title.setText(session.title(session.cell))
        if session.cell == UNMATCHED:
            self.presence.setText("The other worms are shown at the same place.")
        elif lacking:
            self.presence.setText(
                f"In {len(members)} of {len(worms)} worms. Missing in {listed(lacking, 2)}."
            )
        else:
            self.presence.setText("Found in every worm.")
        self.presence.setToolTip(tip(", ".join(lacking)))
        self.detail.setText(
            f"{session.verdict(nucleus).capitalize()}: label {nucleus.label} in {nucleus.worm}"
        )
        self._offer_cells(nucleus)

    def _offer_cells(self, nucleus: Nucleus) -> None:
        session = self._session
        taken = session.result.match_of(nucleus.worm).cells
        for cell, odds in session.result.alternatives(*nucleus):
            title = session.title(cell).removeprefix("Cell " if session.result.names.get(cell) else "")
            self.target.addItem(f"{title} ({odds:.0%}{', taken' * int(cell in taken)})", cell)
        self.target.addItem("A new cell", session.result.next_cell)
        self.target.lineEdit().setCursorPosition(0)

    def _enable(self) -> None:
        session = self._session
        if not session.has_result:
            return
        idle, history = not session.busy, session.result.history
        for widget in (self.confirm, self.unmatch, self.swap, self.target, self.assign):
            widget.setEnabled(idle and session.nucleus is not None)
        self.name.setEnabled(idle and session.cell != UNMATCHED)
        self.rematch.setEnabled(idle)
        self.zoom.setEnabled(session.nucleus is not None)
        for widget, edits, key in ((self.undo, history.done, "U"), (self.redo, history.undone, "Shift+U")):
            widget.setEnabled(idle and bool(edits))
            widget.setToolTip(
                tip(f"{widget.text()} ({key})" + (f": {edits[-1].description}" if edits else ""))
            )

    def _assign(self) -> None:
        text = self.target.currentText().strip()
        if (offered := self.target.findText(text)) >= 0:
            self._corrections.assign(self.target.itemData(offered))
        else:
            number = re.fullmatch(r"(?:cell )?(\d+)", text, re.IGNORECASE)
            self._corrections.assign(int(number[1]) if number else text)
        self.table.setFocus()  # so that the keys work again

    def _rename(self) -> None:
        self._corrections.rename(self.name.text())
        self.table.setFocus()
