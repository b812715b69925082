"""Finding cells by their names and their anatomy, and saying what is known of one."""

import pandas as pd
from qtpy.QtCore import Signal
from qtpy.QtWidgets import QComboBox, QSizePolicy

from napari_greeda.core.anatomy import FACTS
from napari_greeda.core.result import Result
from napari_greeda.ui.controls import tip

_NAMES = ["cell", "name", "stored_name"]


class CellSearch(QComboBox):
    """A search field, whose list has the tissues."""

    entered = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._tissues: list[str] | None = None
        self.setEditable(True)
        self.setCompleter(None)
        self.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.setMinimumWidth(120)
        self.lineEdit().setClearButtonEnabled(True)
        self.lineEdit().returnPressed.connect(self.entered)
        self.activated.connect(lambda _: self.entered.emit())

    def offer(self, cells: pd.DataFrame) -> None:
        tissues = sorted(set(cells.get("tissue", ())) - {""}, key=str.casefold)
        if tissues != self._tissues:
            self._tissues, text = tissues, self.currentText()
            self.clear()
            self.addItems(tissues)
            self.setCurrentIndex(-1)
            self.setEditText(text)
            self.view().setMinimumWidth(self.view().sizeHintForColumn(0) + 30)
            self.lineEdit().setPlaceholderText("Name, number or tissue" if tissues else "Name or number")
            more = " Or type part of a lineage or a WormBase term, or choose a tissue." * bool(tissues)
            self.setToolTip(tip(f"Search the cells by name or number.{more}"))

    def found(self, cells: pd.DataFrame) -> pd.DataFrame:
        """The cells of a tissue, or those with the text in a name, or failing that in any fact."""
        text = self.currentText().strip().casefold()
        if text in map(str.casefold, self._tissues or ()):
            return cells[cells["tissue"].str.casefold() == text]
        found = cells
        for columns in (_NAMES, [fact for fact in FACTS if fact in cells]) if text else ():
            rows = cells[columns].astype(str).to_numpy().tolist()
            found = cells.loc[[any(text in value.casefold() for value in row) for row in rows]]
            if len(found):
                break
        return found


def anatomy_of(result: Result, cell: int) -> tuple[str, list[str]]:
    """What is known of a cell, in a line and in full."""
    facts = {fact: value for fact, value in result.anatomy.get(cell, {}).items() if fact != "spelling"}
    if partner := facts.get("partner"):
        numbers = [number for number, name in result.names.items() if name == partner]
        facts["partner"] = result.shown_name(numbers[0]) if numbers else partner
    forms = {"tissue": "{}", "lineage": "{}", "partner": "partner {}"}
    line = " · ".join(form.format(facts[fact]) for fact, form in forms.items() if facts.get(fact))
    titles = {"wormbase": "WormBase"}
    return line or facts.get("term", ""), [f"{titles.get(f, f.capitalize())}: {v}" for f, v in facts.items()]
