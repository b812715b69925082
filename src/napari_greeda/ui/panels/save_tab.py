"""Saving, opening and exporting a result."""

from functools import partial
from pathlib import Path

from qtpy.QtCore import Signal
from qtpy.QtWidgets import QCheckBox, QFileDialog, QWidget

from napari_greeda.core.errors import InputError
from napari_greeda.core.progress import Progress, Steps
from napari_greeda.core.result import Result
from napari_greeda.core.wording import listed
from napari_greeda.io.results.export import export_steps, save_atlas
from napari_greeda.io.results.saved import RESULT_FILE, SavedEditsError, save
from napari_greeda.ui.controls import ask, button, column, count, label, row, tip
from napari_greeda.ui.dialogs.atlas_dialog import choose_atlas_file
from napari_greeda.ui.images import Images
from napari_greeda.ui.roster import Cohort
from napari_greeda.ui.runner import Runner
from napari_greeda.ui.session import Session


class SaveTab(QWidget):
    open_asked = Signal(list)
    fit_asked = Signal()

    def __init__(self, session: Session, cohort: Cohort, images: Images, runner: Runner) -> None:
        super().__init__()
        self._session, self._cohort, self._images, self._runner = session, cohort, images, runner
        self._folder = ""
        self.save = button(
            "Save result…", "Choose a folder for the result and matches.csv.", self.save_result
        )
        self.open = button("Open result…", "You can also drop its result.greeda on napari.", self._open)
        self.export = button("Export…", "Choose a folder for the CSV files.", self._export)
        self.relabelled = QCheckBox("Also masks relabelled by cell")
        self.relabelled.setToolTip(
            tip("TIFF copies for Fiji, in which a nucleus has the number of its cell.")
        )
        self.straightened = QCheckBox("Also straightened masks and images")
        self.straightened.setToolTip(tip("TIFFs in one grid for all worms, head left, numbered by cell."))
        self.atlas = button(
            "Save as atlas…", "Later, choose the file as the Atlas in the Match tab.", self._atlas
        )
        self.fit = button(
            "Fit to named worms…",
            "Make an atlas from the ticked worms, whose cells you have named. They need not be matched.",
            self.fit_asked.emit,
        )
        sections = [
            (
                "Result",
                "The matches with your edits, measurements and painted masks, to go on with later.",
                row(self.save, self.open),
            ),
            (
                "Tables",
                "All nuclei, each measurement by cell and worm, and the statistics of each cell.",
                column(self.relabelled, self.straightened, self.export),
            ),
            (
                "Atlas",
                "Lets you give new worms the same cell numbers and names later.",
                row(self.atlas, self.fit),
            ),
        ]
        layout = column(margin=4)
        for title, text, controls in sections:
            heading = label(title)
            heading.setStyleSheet("font-weight: bold")
            layout.addLayout(column(heading, label(text, wrap=True), controls))
            layout.addSpacing(12)
        layout.addStretch()
        self.setLayout(layout)
        session.changed.connect(self._enable)
        session.busy_changed.connect(self._enable)
        self._enable()

    def _enable(self) -> None:
        for widget in (self.save, self.export, self.relabelled, self.straightened, self.atlas):
            widget.setEnabled(self._session.has_result and not self._session.busy)
        for widget in (self.open, self.fit):
            widget.setEnabled(not self._session.busy)

    def may_discard(self, *, cancel: bool = True, even_plain: bool = False, decline: str = "Discard") -> bool:
        """Ask about unsaved work, if there is any. Without `cancel`, ask until it is dealt with.

        With `even_plain`, ask too about a result to which the user has added nothing.
        """
        session = self._session
        while session.has_unsaved_work or (even_plain and session.has_result and not session.stored):
            if session.result.unsaved:
                question = "Your corrections to the matches are not saved. Save them first?"
            else:
                question = (
                    f"The result is not saved{' with what you added to it' * session.touched}. Save it first?"
                )
            answer = ask(self, question, "Save…", decline, cancel=cancel)
            if answer == decline:
                break
            if not (answer and self.save_result()) and cancel:
                return False
        return True

    def save_result(self) -> bool:
        folder = self._choose_folder("Save the result in a folder")
        if not folder:
            return False
        result, entries = self._session.result, self._cohort.matched.values()
        result.images, loose = self._images.files()
        result.titles = {entry.name: entry.title for entry in entries if entry.title != entry.name}
        write = partial(save, result, folder, masks=self._cohort.arrays)
        try:
            try:
                write()
            except SavedEditsError:
                if not ask(
                    self, f"The result in {folder} may hold corrections that this one lacks.", "Replace it"
                ):
                    return False
                write(overwrite_edits=True)
        except (InputError, OSError) as error:
            self._runner.report(error)
            return False
        rest = f" Raw images are not part of it: save the layers {listed(loose, 3)} as well." if loose else ""
        self._cohort.follow(result)
        self._session.note_saved()
        self._session.say(f"Saved in {folder}.{rest}")
        return True

    def _choose_folder(self, title: str) -> str:
        folder = QFileDialog.getExistingDirectory(self, title, self._folder)
        self._folder = folder or self._folder
        return folder

    def _open(self) -> None:
        if folder := self._choose_folder("Open the folder of a saved result"):
            self.open_asked.emit([Path(folder, RESULT_FILE)])

    def _export(self) -> None:
        if folder := self._choose_folder("Export into a folder"):
            straightened = self.straightened.isChecked()
            steps = export_steps(
                self._session.result,
                folder,
                relabelled=self.relabelled.isChecked(),
                straightened=straightened,
                masks=self._cohort.arrays,
                images=(straightened and self._images.by_worm()) or None,
            )
            self._runner.start(
                steps, lambda paths: self._session.say(f"Wrote {count(len(paths), 'file')} into {folder}.")
            )

    def _atlas(self) -> None:
        if path := choose_atlas_file(self, self._folder):
            self._runner.start(
                _write_atlas(self._session.result, path),
                lambda _: self._session.say(f"Saved the atlas {path}."),
            )


def _write_atlas(result: Result, path: Path) -> Steps[None]:
    yield Progress("Fitting the atlas", 0.0)
    save_atlas(result, path)
