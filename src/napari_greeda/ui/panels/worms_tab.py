"""The quality of each worm, and what was noticed or assumed about it."""

from qtpy.QtCore import Signal
from qtpy.QtWidgets import QPlainTextEdit, QWidget

from napari_greeda.ui.controls import button, column, row
from napari_greeda.ui.dialogs.pose_hints import help_given
from napari_greeda.ui.dialogs.pose_window import PoseWindow
from napari_greeda.ui.panels.frame_table import Column, FrameTable
from napari_greeda.ui.roster import Cohort
from napari_greeda.ui.session import Session

_COLUMNS = [
    Column("worm", "Worm", "Double-click a worm to open its mask.", stretch=True),
    Column(
        "group", "Group", "Its strain or treatment. Double-click to type it.", stretch=True, editable=True
    ),
    Column("share", "Matched", "How many of its nuclei belong to a cell.", lambda n: f"{n[0]}/{n[1]}"),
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
        self.pose = button(
            "Correct its pose…",
            "See the midline that was found, redraw it, or say that the worm is mirrored or is one animal.",
            self._correct_pose,
        )
        self.pose_window = PoseWindow(session, self)
        layout = column(self.table, row(self.open, self.pose), self.remarks, margin=4)
        layout.setStretch(0, 3)
        layout.setStretch(2, 2)
        self.setLayout(layout)
        self.table.chosen.connect(self._describe)
        self.table.opened.connect(self.mask_asked)
        self.table.typed.connect(self._set_group)
        self.pose_window.helped.connect(self._describe)
        session.changed.connect(self._fill)
        session.selected.connect(self._follow)
        cohort.changed.connect(self._on_cohort_changed)

    def _on_cohort_changed(self) -> None:
        # While a new result is being put in place, the cohort is ahead of the session.
        if self._session.has_result and set(self._cohort.matched) == set(self._session.result.worms):
            self._fill()

    def _fill(self) -> None:
        table, self._outdated = self._session.result.worm_table(), self._cohort.outdated
        table["group"] = [self._session.result.groups.get(worm, "") for worm in table["worm"]]
        table["share"] = list(zip(table["matched"], table["nuclei"], strict=True))
        table["flag"] = [
            "changed" if worm in self._outdated else "warning" if warnings else "note" if notes else ""
            for worm, warnings, notes in zip(table["worm"], table["warnings"], table["notes"], strict=True)
        ]
        self.table.show_frame(table)
        self._describe()

    def _set_group(self, worm: str, text: str) -> None:
        session, group = self._session, " ".join(text.split())
        groups = session.result.groups
        if group == groups.get(worm, ""):
            return
        if session.busy:  # its result would replace this one
            session.say("Wait for the running job, or cancel it, and then type the group.", problem=True)
            return
        session.result.groups = {name: one for name, one in (groups | {worm: group}).items() if one}
        session.touch()
        session.refresh()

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
            caption = self._cohort.caption(name)
            renamed = f"Its layer is now called {caption}." * (caption != name)
            remarks = self._outdated.get(name), *match.warnings, help_given(result, match.worm), renamed
            if sentences := " ".join(filter(None, [*remarks, *match.worm.notes])):
                (own if name == selected else others).append(f"{name}: {sentences}")
        self.remarks.setPlainText("\n\n".join([*own, *result.notes, *others]))
        entry = self._cohort.matched.get(selected)
        self.open.setEnabled(bool(entry and entry.has_mask))

    def _correct_pose(self) -> None:
        """Of the selected worm, or else of the one that most needs it."""
        result = self._session.result
        worst = min(result.matches, key=lambda match: (not match.warnings, match.quality))
        self.pose_window.open_on(self.table.key if self.table.key in result.worms else worst.worm.name)

    def _open(self) -> None:
        self.mask_asked.emit(self.table.key)
