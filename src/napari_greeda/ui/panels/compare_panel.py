"""One measurement across the worms: as a heat map, or as the cells that differ between their groups."""

from functools import partial
from pathlib import Path

import pandas as pd
from qtpy.QtWidgets import QComboBox, QFileDialog, QMenu, QPushButton, QWidget

from napari_greeda.comparing import plots
from napari_greeda.comparing.against_reference import compare_values
from napari_greeda.comparing.comparison import TABLE_FILE, Comparison
from napari_greeda.comparing.figure_files import FORMATS, format_of, write_figure
from napari_greeda.comparing.values import Values
from napari_greeda.core.errors import InputError
from napari_greeda.core.progress import Progress, Steps
from napari_greeda.io.atomic import atomic_write, protect_inputs
from napari_greeda.io.results.saved import input_files
from napari_greeda.ui.controls import button, column, combo, count, label, row, tip
from napari_greeda.ui.panels.cells_tab import CELL_COLUMNS, cell_table
from napari_greeda.ui.panels.frame_table import Column
from napari_greeda.ui.panels.groups_dialog import GroupsDialog, Options
from napari_greeda.ui.panels.painting import number
from napari_greeda.ui.panels.plot_view import Drawing, PlotView
from napari_greeda.ui.runner import Runner
from napari_greeda.ui.session import Nucleus, Session

VOLCANO, ALONG, HEAT_MAP = "Volcano", "Along body", "Heat map"
_STATISTICS = [
    *CELL_COLUMNS,
    Column("count", "Worms", "How many worms have a value for the cell."),
    Column("mean", "Mean", "The mean over these worms.", number),
    Column("std", "Spread", "The standard deviation over these worms.", number),
]
_DIFFERENCES = [
    *CELL_COLUMNS,
    Column("mean_reference", "Reference", "The mean in the reference group.", number),
    Column("mean_group", "Group", "The mean in the group that is compared with it.", number),
    Column("effect", "Effect", "The log2 ratio or the difference, as the volcano plot says.", number),
    Column("q", "q", "The share of false discoveries among the cells that are as clear.", "{:.1g}".format),
]
_NO_GROUPS = "To find the cells that differ, put the worms in two or more groups."


class ComparePanel(QWidget):
    def __init__(self, session: Session, runner: Runner) -> None:
        super().__init__()
        self._session, self._runner = session, runner
        self.options = Options()
        self._values: Values | None = None
        self._comparison: Comparison | None = None
        self._wide = pd.DataFrame()  # the measurement that is shown, by cell and worm
        self._drawings: list[Drawing] = []
        self.quantity = combo("The measurement that the plot and the table show.")
        self.kind = combo("The plot. A click in it selects a cell, or one worm's nucleus.")
        self.group = combo("The group that is shown against the reference.")
        groups = button("Groups…", "Put the worms in groups, and choose how to compare them.", self._ask)
        self.save = QPushButton("Save")
        self.save.setMenu(QMenu(self.save))
        self._save_table = self.save.menu().addAction(f"{TABLE_FILE}…", self._write_table)
        self.save.menu().addAction("This plot…", partial(self._write_plot, 0))
        self._save_cell = self.save.menu().addAction("The cell's plot…", partial(self._write_plot, 1))
        self.plot, self.verdict = PlotView(self._describe), label(wrap=True)
        self.statistics, self.differences = (
            cell_table(session, _STATISTICS),
            cell_table(session, _DIFFERENCES),
        )
        choices = row(self.quantity, self.kind, groups, self.save)
        layout = column(choices, self.group, self.plot, self.verdict, self.statistics, self.differences)
        for part, share in ((self.plot, 3), (self.statistics, 2), (self.differences, 2)):
            layout.setStretchFactor(part, share)
        self.setLayout(layout)
        self.quantity.activated.connect(self._compare)
        self.group.activated.connect(self._compare)
        self.kind.activated.connect(self._draw)
        self.plot.chosen.connect(self._select)
        session.selected.connect(self._draw)

    def fill(self) -> None:
        """Catch up with the result."""
        result = self._session.result
        try:
            self._values = self.options.values(result)
        except InputError as error:  # the options were chosen for an earlier result
            self._session.say(f"The intensities are shown uncorrected. {error}", problem=True)
            self.options = Options(self.options.reference, self.options.min_confidence)
            self._values = self.options.values(result)
        _offer(self.quantity, self._values.choices)
        self._compare()

    def _compared(self, values: Values, measurements: list[str]) -> Comparison:
        groups, reference = values.result.groups, self.options.reference
        return compare_values(
            values, groups, reference if reference in groups.values() else None, measurements
        )

    def _compare(self) -> None:
        if (values := self._values) is None:
            return
        result, quantity = values.result, self.quantity.currentText()
        grouped = len({result.groups.get(worm, "") for worm in result.worms} - {""}) > 1
        comparison = self._comparison = self._compared(values, [quantity]) if grouped else None
        self._wide = comparison.values[quantity] if comparison else values.of(quantity)
        _offer(self.group, list(comparison.groups)[1:] if comparison else [])
        if grouped != (self.kind.count() > 1):
            self.kind.clear()
        _offer(self.kind, [VOLCANO, ALONG, HEAT_MAP] if grouped else [HEAT_MAP])
        if comparison:
            rows = comparison.rows(quantity, self.group.currentText()).sort_values(["q", "p"])
            self.differences.show_frame(rows.assign(name=rows["cell"].map(result.shown_name)))
            self._tell(comparison.summary()[self.group.currentIndex()], comparison.notes)
        else:
            wide = self._wide
            frame = pd.DataFrame({"count": wide.count(axis=1), "mean": wide.mean(axis=1)})
            frame = frame.assign(std=wide.std(axis=1), name=wide.index.map(result.shown_name))
            self.statistics.show_frame(frame.reset_index())
            self._tell(_NO_GROUPS, values.notes)
        self.kind.setVisible(grouped)
        self.group.setVisible(self.group.count() > 1)
        self.differences.setVisible(grouped)
        self.statistics.setVisible(not grouped)
        self._save_table.setEnabled(grouped)
        self._draw()

    def _tell(self, sentence: str, notes: list[str]) -> None:
        more = f" Point here for {count(len(notes) - 1, 'more note')}." * (len(notes) > 1)
        self.verdict.setText(" ".join([sentence, *notes[:1]]) + more)
        self.verdict.setToolTip(tip("\n".join(notes)))

    def _draw(self) -> None:
        if self._values is None or not self.isVisible():
            return
        session, comparison, quantity = self._session, self._comparison, self.quantity.currentText()
        groups = comparison.groups if comparison else {"": list(self._wide.columns)}
        caption = self._values.caption(quantity)
        if comparison is None or self.kind.currentText() == HEAT_MAP:
            self._drawings = [partial(plots.heat_map, values=self._wide, groups=groups, caption=caption)]
        else:
            along = partial(plots.along_body, values=self._values)
            draw = plots.volcano if self.kind.currentText() == VOLCANO else along
            rows = comparison.rows(quantity, self.group.currentText())
            self._drawings = [partial(draw, rows=rows, caption=caption)]
        if (cell := session.cell) in self._wide.index:
            own, title = self._wide.loc[cell], session.result.shown_name(cell) or f"Cell {cell}"
            self._drawings += [
                partial(plots.cell_values, values=own, groups=groups, caption=caption, title=title)
            ]
        self._save_cell.setEnabled(len(self._drawings) > 1)
        self.plot.show_plots(self._drawings, cell, session.nucleus.worm if session.nucleus else None)

    def _describe(self, cell: int, worm: str | None) -> str:
        title = self._session.title(cell)
        return f"{title} in {worm}: {number(self._wide.loc[cell, worm]) or 'no value'}" if worm else title

    def _select(self, cell: int, worm: str | None) -> None:
        members = self._session.result.members(cell)
        if worm in members:
            self._session.select(Nucleus(worm, members[worm]), seek=True)
        else:
            self._session.select_cell(cell)

    def _ask(self) -> None:
        dialog = GroupsDialog(self, self._session.result, self.options)
        dialog.accepted.connect(lambda: self._apply(dialog.groups, dialog.options))
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()

    def _apply(self, groups: dict[str, str], options: Options) -> None:
        session, self.options = self._session, options
        if groups != session.result.groups:
            session.result.groups = groups
            session.touch()
        session.refresh()

    def _write_table(self) -> None:
        def steps(values: Values, folder: str) -> Steps[list[Path]]:
            yield Progress("Comparing the groups", 0.0)
            return self._compared(values, values.measurements).save(folder)

        if self._values and (folder := QFileDialog.getExistingDirectory(self, f"A folder for {TABLE_FILE}")):
            self._runner.start(
                steps(self._values, folder), lambda paths: self._session.say(f"Wrote {paths[0]}.")
            )

    def _write_plot(self, which: int) -> None:
        """As Python and the command draw it: on white, at a size for a page."""
        filters = ";;".join(f"{form.upper()} (*.{form})" for form in FORMATS)
        name, chosen = QFileDialog.getSaveFileName(self, "Save the plot", "", filters)
        if not name:
            return
        path = Path(name)
        try:
            if not path.suffix:
                path = path.with_suffix(f".{chosen[:3].lower() or FORMATS[0]}")
                if path.exists():  # the dialog asked about another name
                    raise InputError(f"{path} exists. To replace it, choose it by its full name.")
            form, figure = format_of(path), plots.new_figure()
            protect_inputs([path], input_files(self._session.result))
            self._drawings[which](figure.add_subplot())
            with atomic_write(path) as draft:
                write_figure(figure, draft, form)
        except InputError as error:
            self._runner.report(error)
        else:
            self._session.say(f"Wrote {path}.")


def _offer(choices: QComboBox, texts: list[str]) -> None:
    """Replace a list's items, and keep the chosen one if it is still there."""
    chosen = choices.currentText()
    choices.clear()
    choices.addItems(texts)
    choices.setCurrentText(chosen)
