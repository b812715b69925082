"""Fitting an atlas to the ticked worms, which carry names: asks, starts the job, and shows its report."""

from functools import partial
from pathlib import Path

from napari_greeda import atlas_job, job
from napari_greeda.core.errors import InputError
from napari_greeda.core.progress import Progress, Steps, within
from napari_greeda.io.results.atlas_fit import AtlasFit, check_atlas_output
from napari_greeda.io.tables.answers import TableQuestion
from napari_greeda.ui.dialogs.atlas_dialog import FitDialog, choose_atlas_file, show_report
from napari_greeda.ui.dialogs.column_dialog import asking
from napari_greeda.ui.jobs.workflow import Workflow
from napari_greeda.ui.panels.settings_form import SettingsForm
from napari_greeda.ui.runner import Runner
from napari_greeda.ui.session import Message, Session


class AtlasFitting:
    def __init__(self, session: Session, workflow: Workflow, runner: Runner, form: SettingsForm) -> None:
        self._session, self._workflow, self._runner, self._form = session, workflow, runner, form

    def ask(self) -> None:
        try:
            inputs, settings = self._workflow.ticked()
        except InputError as error:
            self._runner.report(error)
            return
        dialog = FitDialog(len(inputs), settings, self._form)

        def start() -> None:
            if path := choose_atlas_file(self._form, ""):
                fitting = atlas_job.run(
                    list(inputs.values()),
                    settings,
                    anatomy=dialog.anatomy.text().strip() or None,
                    cross_validate=dialog.cross_validate.isChecked(),
                    credit=dialog.credit.text().strip(),
                )
                saving = _saving(fitting, path, job.input_files(list(inputs.values())))
                self._runner.start(saving, partial(self._tell, path), self._on_failure)

        dialog.accepted.connect(start)
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()

    def _tell(self, path: Path, report: list[str]) -> None:
        use = partial(self._form.choose_atlas, str(path))
        self._session.said.emit(Message(f"Saved the atlas {path}.", False, "Use it for the next match", use))
        show_report(self._form, report)

    def _on_failure(self, error: Exception) -> None:
        if isinstance(error, TableQuestion):
            self._session.said.emit(asking(error, self._form, self.ask))
        else:
            self._runner.report(error)


def _saving(fitting: Steps[AtlasFit], path: Path, inputs: list[str]) -> Steps[list[str]]:
    check_atlas_output(path, tuple(inputs))
    fit = yield from within(0.0, 0.98, fitting)
    yield Progress("Saving the atlas", 0.98)
    return [*fit.summary, *fit.notes, *(f"Wrote {file}" for file in fit.save(path))]
