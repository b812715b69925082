"""Checking and correcting: the selected cell, the edits, and the table of all cells."""

import re

import pandas as pd
from qtpy.QtCore import Signal
from qtpy.QtGui import QColor
from qtpy.QtWidgets import QComboBox, QLineEdit, QSizePolicy, QWidget

from napari_greeda.core.wording import listed
from napari_greeda.core.worm_match import UNMATCHED
from napari_greeda.ui.controls import button, column, combo, label, row, tip
from napari_greeda.ui.corrections import Corrections
from napari_greeda.ui.images import Images
from napari_greeda.ui.panels.cell_search import CellSearch, anatomy_of
from napari_greeda.ui.panels.crops import CropStrip
from napari_greeda.ui.panels.frame_table import Column, FrameTable
from napari_greeda.ui.panels.match_tab import REMATCH_HELP
from napari_greeda.ui.review.close_up import CloseUp
from napari_greeda.ui.roster import Cohort
from napari_greeda.ui.session import Session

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
    Column("tissue", "Tissue", "From the atlas.", lambda text: text.removesuffix(" cell"), stretch=True),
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
        self.close_up = CloseUp(session, cohort, images, corrections.choice)
        show_close_up = button(
            "Close-up (T)",
            "This cell, or that one? Show or hide large views of this place, here and in surer worms.",
            self.close_up.toggle,
        )
        self.target = combo(
            "The likeliest other cells. You can also type the number or the name of any cell."
        )
        self.target.setEditable(True)
        self.target.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self.target.setCompleter(None)
        self.assign = button(
            "Accept (A)",
            "Give this nucleus that cell. The nuclei that this displaces move on to their likeliest cells.",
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
        self.search, self._cells = CellSearch(), pd.DataFrame()
        self.zoom = button(
            "Zoom in", "Look closely at the selected nucleus.", lambda: session.sought.emit(True)
        )
        survey = button("Fit all", "Bring all worms into view.", session.surveyed.emit)
        self.table = cell_table(session, _COLUMNS)
        finding = row(self.search, self.zoom, survey)
        finding.setStretch(0, 1)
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
                row(show_close_up, self.target, self.assign),
                row(self.next, self.undo, self.redo, self.rematch),
                finding,
                self.table,
                margin=4,
            )
        )
        self.strip.picked.connect(lambda nucleus: session.select(nucleus, seek=True))
        self.strip.zoomed.connect(lambda: session.sought.emit(True))
        self.name.returnPressed.connect(self._rename)
        self.target.lineEdit().returnPressed.connect(self._assign)
        self.target.activated.connect(self._choose)
        self.search.editTextChanged.connect(self._filter)
        self.search.entered.connect(self._go_to_first)
        self.close_up.picked.connect(corrections.pick)
        corrections.queue.stepped.connect(self.close_up.offer)
        corrections.choice.changed.connect(self._offer_cells)
        session.changed.connect(self._show_result)
        session.selected.connect(self._show_selection)
        session.restyled.connect(self.strip.refresh)
        session.busy_changed.connect(self._enable)

    def detach(self) -> None:
        self.close_up.detach()

    def _show_result(self) -> None:
        result = self._session.result
        self._cells = result.cell_table()
        self._cells["stored_name"] = self._cells["name"]
        self._cells["name"] = [result.shown_name(cell) for cell in self._cells["cell"].tolist()]
        self.search.offer(self._cells)
        # There is room for one of the two, and N leads to the lowest confidences anyway.
        keys, tissues = [column.key for column in _COLUMNS], "tissue" in self._cells
        self.table.setColumnHidden(keys.index("tissue"), not tissues)
        self.table.setColumnHidden(keys.index("lowest_confidence"), tissues)
        self._filter()
        self._show_selection()

    def _filter(self) -> None:
        if self._session.has_result:
            self.table.show_frame(self.search.found(self._cells).reindex(columns=[c.key for c in _COLUMNS]))

    def _show_selection(self) -> None:
        session, nucleus = self._session, self._session.nucleus
        self.strip.refresh()
        self.name.setText(session.result.shown_name(session.cell))
        self.swap.setChecked(session.swapping)
        self._enable()
        if nucleus is None:
            self.title.setText("No cell is selected")
            self.presence.setText("Click a nucleus to see its cell in every worm.")
            self.presence.setToolTip("")
            self.detail.setText("Press N to check the most doubtful matches.")
            return
        worms, members = session.result.worms, session.members()
        lacking = [worm for worm in worms if worm not in members]
        summary, facts = anatomy_of(session.result, session.cell)
        self.title.setText(session.title(session.cell))
        if session.cell == UNMATCHED:
            self.presence.setText("The other worms are shown at the same place.")
        elif summary:  # the strip says where it is missing
            self.presence.setText(summary)
        elif lacking:
            self.presence.setText(
                f"In {len(members)} of {len(worms)} worms. Missing in {listed(lacking, 2)}."
            )
        else:
            self.presence.setText("Found in every worm.")
        self.presence.setToolTip(tip("\n".join(facts + [f"Missing in {', '.join(lacking)}"] * bool(lacking))))
        self.detail.setText(
            f"{session.verdict(nucleus).capitalize()}: label {nucleus.label} in {nucleus.worm}"
        )

    def _offer_cells(self) -> None:
        session, choice = self._session, self._corrections.choice
        self.target.clear()
        if session.nucleus is None:
            return
        result, taken = session.result, session.result.match_of(session.nucleus.worm).cells
        for cell in dict.fromkeys([*choice.options, choice.rival]):
            if cell not in (UNMATCHED, result.next_cell):
                odds = [f"{choice.options[cell]:.0%}"] if cell in choice.options else []
                remark = ", ".join([*odds, "taken" if cell in taken else "free"])
                self.target.addItem(f"{result.shown_name(cell) or f'Cell {cell}'} ({remark})", cell)
        self.target.addItem("A new cell", result.next_cell)
        self.target.setCurrentIndex(self.target.findData(choice.rival))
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
        elif not text:
            self._corrections.accept()
        else:
            number = re.fullmatch(r"(?:cell )?(\d+)", text, re.IGNORECASE)
            self._corrections.assign(int(number[1]) if number else text)
        self.table.setFocus()  # so that the keys work again

    def _choose(self, place: int) -> None:
        self._corrections.choice.choose(self.target.itemData(place))
        self.table.setFocus()

    def _go_to_first(self) -> None:
        if self.table.keys and self._session.cell not in self.table.keys:
            self._session.select_cell(self.table.keys[0])
        self.table.setFocus()

    def _rename(self) -> None:
        if self.name.text() != self._session.result.shown_name(self._session.cell):
            self._corrections.rename(self.name.text())
        self.table.setFocus()
