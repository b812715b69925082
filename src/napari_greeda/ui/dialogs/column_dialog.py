"""Asks which column of a table is which, and which one splits it into specimens."""

from collections.abc import Callable
from dataclasses import replace

from qtpy.QtWidgets import QComboBox, QDialog, QFormLayout, QTableWidget, QTableWidgetItem, QWidget

from napari_greeda.core.settings import Settings
from napari_greeda.io.tables.answers import NONE, Answers, TableQuestion
from napari_greeda.ui.controls import button, column, combo, label, row
from napari_greeda.ui.panels.frame_table import compact
from napari_greeda.ui.panels.settings_form import SettingsForm
from napari_greeda.ui.session import Message

_OPEN = "(as recognised)"
_HEADED = {
    "x": "X",
    "y": "Y",
    "z": "Z",
    "label": "Label",
    "name": "Cell name",
    "volume": "Volume",
    "diameter": "Diameter",
    "radius": "Radius",
}
_UNITS = ("um", "nm", "voxels")


def asking(question: TableQuestion, form: SettingsForm, go_on: Callable[[], object]) -> Message:
    """The question, with a button to answer it. The answer goes into the form, and so into the result."""

    def ask() -> None:
        dialog = ColumnDialog(question, form.answers(), form)
        dialog.accepted.connect(lambda: form.answer(dialog.answered()))
        dialog.accepted.connect(go_on)
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()

    return Message(question.question, True, "Say which column is which…", ask)


class ColumnDialog(QDialog):
    """Starts from the likeliest answer. Answers about tables with other headings are left as they are."""

    def __init__(self, question: TableQuestion, settings: Settings, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Which column is which?")
        self._settings, self._headings = settings, question.headings
        known = Answers.of(replace(settings, columns=(*settings.columns, *question.columns)))
        form = QFormLayout()
        self.roles: dict[str, QComboBox] = {}
        for role, title in (*_HEADED.items(), ("unit", "Unit of X, Y and Z")):
            answers = [heading or NONE for heading in known.headings(role)]
            options = [*_UNITS, *answers] if role == "unit" else [*question.headings, NONE]
            self.roles[role] = _choice(title, options, answers)
            form.addRow(title, self.roles[role])
        answers = [answer for answer in (settings.split_by, question.split_by) if answer]
        options = [*answers, *question.headings, NONE]  # an answer may name several columns
        self.split_by = _choice("The column that tells specimens apart", options, answers)
        form.addRow("One specimen for each", self.split_by)
        go = button("Use these", "Read the tables like this, and go on.", self.accept)
        go.setDefault(True)
        buttons = row(button("Cancel", "", self.reject), go)
        self.setLayout(
            column(label(question.question, wrap=True), _preview(question), form, buttons, margin=10)
        )
        self.setMinimumWidth(520)

    def answered(self) -> Settings:
        earlier = Answers.of(self._settings).columns
        others = [f"{role}={h}" for role, h in earlier if h and h not in self._headings and role != "unit"]
        own = [f"{role}={box.currentText()}" for role, box in self.roles.items() if box.currentIndex()]
        split_by = self.split_by.currentText() if self.split_by.currentIndex() else self._settings.split_by
        return replace(self._settings, columns=(*others, *own), split_by=split_by)


def _preview(question: TableQuestion) -> QTableWidget:
    table = QTableWidget(len(question.rows), len(question.headings))
    table.setHorizontalHeaderLabels([heading[:30] for heading in question.headings])
    for place, cells in enumerate(question.rows):
        for section, text in enumerate(cells):
            table.setItem(place, section, QTableWidgetItem(text[:30]))
    table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
    compact(table, [])
    table.setFixedHeight((len(question.rows) + 2) * table.verticalHeader().defaultSectionSize())
    return table


def _choice(help: str, options: list[str], answers: list[str]) -> QComboBox:
    box = combo(help)
    box.addItems([_OPEN, *dict.fromkeys(options)])
    for answer in answers:  # the last that is among the options
        if answer in options:
            box.setCurrentText(answer)
    return box
