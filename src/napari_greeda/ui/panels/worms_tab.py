"""The quality of each worm, and what was noticed or assumed about it."""

from qtpy.QtCore import Signal
from qtpy.QtWidgets import QPlainTextEdit, QWidget

from napari_greeda.ui.controls import button, column
from napari_greeda.ui.panels.frame_table import Column, FrameTable
from napari_greeda.ui.roster import Cohort
from napari_greeda.ui.session import Session

_COLUMNS = [
    Column("worm", "Worm", "Double-click a worm to open its mask.", stretch=True),
    Column("nuclei", "Nuclei", "How many nuclei the worm has."),
    Column("matched", "Matched", "How many of them belong to a cell."),
    Column(
        "quality",
        "Quality",
        "The share of its nuclei that are likely to be matched rightly.",
        "{:.0%}".format,
    ),
    Column("flag", "Remark", "Select the worm to read it below."),
]


class WormsTab(QWidget):
    mask_asked = Signal(object)  # the name of a worm

    def __init__(self, session: Session, cohort: Cohort) -> None:
        super().__init__()
        self._session, self._cohort = session, cohort
        self._outdated: dict[str, str] = {}
        self.table = FrameTable(_COLUMNS)
        self.remarks = QPlainTextEdit(readOnly=True, placeholderText="There are no warnings or notes.")
        self.open = button("Open its mask", "Show the mask of the selected worm.", self._open)
        layout = column(self.table, self.open, self.remarks, margin=4)
        layout.setStretch(0, 3)
        layout.setStretch(2, 2)
        self.setLayout(layout)
        self.table.chosen.connect(self._describe)
        self.table.opened.connect(self.mask_asked)
        session.changed.connect(self._fill)
        session.selected.connect(self._follow)
        cohort.changed.connect(self._on_cohort_changed)

    def _on_cohort_changed(self) -> None:
        # While a new result is being put in place, the cohort is ahead of the session.
        if self._session.has_result and set(self._cohort.matched) == set(self._session.result.worms):
            self._fill()

    def _fill(self) -> None:
        table, self._outdated = self._session.result.worm_table(), self._cohort.outdated
        table["flag"] = [
            "changed" if worm in self._outdated else "warning" if warnings else "note" if notes else ""
            for worm, warnings, notes in zip(table["worm"], table["warnings"], table["notes"], strict=True)
        ]
        self.table.show_frame(table)
        self._describe()

    def _follow(self) -> None:
        if self._session.nucleus:
            self.table.mark(self._session.nucleus.worm)
            self._describe()

    def _describe(self) -> None:
        """The remarks on the selected worm come first, then those on the run and on the other worms."""
        result, selected = self._session.result, self.table.key
        own: list[str] = []
        others: list[str] = []
        for match in result.matches:
            name = match.worm.name
            if sentences := " ".join(
                [self._outdated.get(name, ""), *match.warnings, *match.worm.notes]
            ).strip():
                (own if name == selected else others).append(f"{name}: {sentences}")
        self.remarks.setPlainText("\n\n".join([*own, *result.notes, *others]))
        entry = self._cohort.matched.get(selected)
        self.open.setEnabled(bool(entry and entry.has_mask))

    def _open(self) -> None:
        self.mask_asked.emit(self.table.key)
