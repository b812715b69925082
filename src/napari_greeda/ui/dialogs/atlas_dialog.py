"""The windows for fitting an atlas to specimens that carry names: the choices, and the report."""

from pathlib import Path

from qtpy.QtWidgets import QCheckBox, QDialog, QFileDialog, QLineEdit, QPlainTextEdit, QWidget

from napari_greeda.core.settings import Settings
from napari_greeda.core.wording import listed
from napari_greeda.ui.controls import button, column, count, label, row, tip

_NAMES = (
    "Their names come from a table's name column, from a table of labels and names beside each mask, or "
    "from Names from in the Match tab. Names may be partial, and hold mistakes."
)


def choose_atlas_file(parent: QWidget, folder: str) -> Path | None:
    proposal = str(Path(folder, "worms.atlas"))
    chosen = QFileDialog.getSaveFileName(parent, "Save the atlas", proposal, "Atlases (*.atlas)")[0]
    return Path(chosen if chosen.lower().endswith(".atlas") else f"{chosen}.atlas") if chosen else None


class FitDialog(QDialog):
    """The choices for fitting an atlas to the ticked worms."""

    def __init__(self, worms: int, settings: Settings, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Fit an atlas to named specimens")
        also = f"It will also hold {listed(list(settings.features))}." if settings.features else ""
        text = f"An atlas is fitted to the {count(worms, 'ticked worm')}. {_NAMES} " + (
            also or "To add colours, choose them under Also compare."
        )
        self.cross_validate = QCheckBox("Estimate the accuracy to expect (slower)")
        self.cross_validate.setToolTip(tip("Names each specimen from an atlas that was fitted without it."))
        self.anatomy = QLineEdit(placeholderText="optional: a table of name, tissue, lineage…")
        self.credit = QLineEdit(placeholderText="optional: whose data it is")
        browse = button("Browse…", "Choose a table with a row for each cell.", self._browse)
        go = button("Fit and save…", "Choose the atlas's file.", self.accept)
        go.setDefault(True)
        options = row(label("Anatomy"), self.anatomy, browse), row(label("Credit"), self.credit)
        buttons = row(button("Cancel", "", self.reject), go)
        self.setLayout(column(label(text, wrap=True), *options, self.cross_validate, buttons, margin=10))
        self.setMinimumWidth(480)

    def _browse(self) -> None:
        self.anatomy.setText(QFileDialog.getOpenFileName(self, "A table of cells")[0] or self.anatomy.text())


def show_report(parent: QWidget, sentences: list[str]) -> None:
    """The specimens and names that disagree are too many for the dock."""
    window = QDialog(parent)
    window.setWindowTitle("The fitted atlas")
    text = QPlainTextEdit(readOnly=True)
    text.setPlainText("\n\n".join(sentences))
    window.setLayout(column(text, button("Close", "", window.accept), margin=10))
    window.resize(620, 400)
    window.finished.connect(window.deleteLater)
    window.show()
