"""Opening worms and matching them: starts each job, and puts what it returns into the viewer."""

import os
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

from napari.viewer import Viewer

from napari_greeda.core.errors import InputError
from napari_greeda.core.result import Result
from napari_greeda.core.settings import Settings
from napari_greeda.core.wording import listed
from napari_greeda.io.masks.scan import BinaryMaskError
from napari_greeda.io.results.saved import is_saved
from napari_greeda.io.tables.answers import TableQuestion
from napari_greeda.ui.canvas import compat, framing
from napari_greeda.ui.controls import count
from napari_greeda.ui.dialogs.column_dialog import asking
from napari_greeda.ui.images import Images
from napari_greeda.ui.jobs import arrival, match_job, opening, reopening
from napari_greeda.ui.jobs.colouring import with_colours
from napari_greeda.ui.jobs.opening import Loaded, Outcome
from napari_greeda.ui.layers import file_of
from napari_greeda.ui.panels.settings_form import SettingsForm
from napari_greeda.ui.roster import Cohort, Entry
from napari_greeda.ui.runner import Runner
from napari_greeda.ui.session import ATLAS, MASKS, POINTS, STRAIGHT, Message, Session

Opened = tuple[list[Entry], list[Loaded]]


class Workflow:
    def __init__(
        self,
        viewer: Viewer,
        session: Session,
        cohort: Cohort,
        images: Images,
        runner: Runner,
        form: SettingsForm,
        may_discard: Callable[[], bool],
        is_drawing: Callable[[], bool],
    ) -> None:
        self._viewer, self._session, self._cohort, self._images = viewer, session, cohort, images
        self._runner, self._form, self._may_discard = runner, form, may_discard
        self._is_drawing = is_drawing

    def open(
        self,
        paths: Sequence[str | os.PathLike],
        *,
        inputs: Path | None = None,
        then: Callable[[], object] = lambda: None,
    ) -> None:
        """Open masks, tables and folders, or one saved result, whose masks may have moved to `inputs`."""
        known = list(self._cohort.entries)
        if len(paths) != 1 or not is_saved(paths[0]):
            reading = opening.open_files(paths, known)
            self._runner.start(reading, partial(self._tell_opened, then), settle=self._add_files)
        elif self._session.busy or self._may_discard():
            files = [file_of(pair.image) for pair in self._images.pairs()]
            job = reopening.open_result(paths[0], known, {os.path.realpath(f) for f in files if f}, inputs)
            self._runner.start(with_colours(job), lambda _: then(), settle=self._show_saved)

    def open_mask(self, name: str) -> None:
        """Show the mask of a matched worm, which a large cohort leaves closed."""
        entry = self._cohort.matched[name]
        if not entry.has_mask:
            self._session.say(f"{name} has no mask to open, so it is shown as points.")
            return

        def add(loaded: list[Loaded]) -> Iterator[None]:
            yield from arrival.add_masks(self._viewer, self._cohort, loaded)
            self._cohort.check(entry)  # its file may have changed since the match

        self._runner.start(
            opening.load_masks([entry], label_binary=self._session.result.settings.label_binary),
            lambda _: self._session.restyle(show=MASKS, original=False),
            settle=add,
        )

    def show_recognised(self, entry: Entry) -> None:
        """A mask that the result lacked has turned up, perhaps as an Image."""
        if entry.worm and not self._session.busy:
            if entry.layer is None:
                self.open_mask(entry.worm.name)
            self._session.say(f"{entry.title} is the mask that was matched as {entry.name}.")

    def ticked(self, *, again: bool = False) -> tuple[match_job.Inputs, Settings]:
        """The ticked worms and the settings, as a job takes them."""
        entries, settings = self._cohort.chosen, self._form.read()
        if not entries:
            raise InputError(self._why_no_worms())
        taken = {entry.name for entry in self._cohort.matched.values()} if again else set()
        return match_job.inputs_of(entries, self._images.channels(), settings, taken), settings

    def match(self, *, again: bool = False) -> None:
        """Match the ticked worms: afresh, or `again` from the present result."""
        session = self._session
        if session.busy:
            return
        try:
            inputs, settings = self.ticked(again=again)
        except InputError as error:
            self._runner.report(error)
            return
        last = session.result if session.has_result else None
        if last and self._would_lose(last, again=again) and not self._may_discard():
            return
        revisions = {entry: entry.revision for entry in inputs}

        def show(outcome: Outcome) -> Iterator[None]:
            yield from self._add_layers(outcome)
            for entry, revision in revisions.items():
                if entry.revision == revision:
                    entry.outdated = ""
            self._show(outcome, "Re-matched" if again else "Matched", continued=again)
            yield from self._until_drawn()

        job = with_colours(match_job.match(inputs, settings, last, again=again))
        self._runner.start(job, lambda _: None, partial(self._on_failure, again=again), settle=show)

    def _would_lose(self, last: Result, *, again: bool) -> bool:
        """Whether a match would drop something of the user's: a fresh one drops all edits."""
        left_out = [match for match in last.matches if not self._cohort.matched[match.worm.name].chosen]
        said = last.hints.keys() | last.groups.keys()
        return (last.unsaved and not again) or any(
            match.pinned.any() or match.worm.measurements or said & {match.worm.name, match.worm.file_name}
            for match in left_out
        )

    def _why_no_worms(self) -> str:
        images = [pair.image.name for pair in self._images.pairs()]
        if images and not self._cohort.entries:
            return (
                f"No layer is a label mask: {listed(images, 3)} must be raw images or probability maps. "
                "Segment them first, so that each nucleus has an integer of its own."
            )
        return "There are no worms to match. Open their masks, and tick them in the list."

    def _on_failure(self, error: Exception, *, again: bool) -> None:
        def label_and_match() -> None:
            self._form.fields["label_binary"].value = True
            self.match(again=again)

        if isinstance(error, TableQuestion):
            self._session.said.emit(asking(error, self._form, partial(self.match, again=again)))
        elif isinstance(error, BinaryMaskError):
            cause = str(error).partition(". To take")[0]
            text = f"{cause}. Each connected region can become one nucleus, but nuclei that touch will merge."
            self._session.said.emit(Message(text, True, "Label the regions and match", label_and_match))
        else:
            self._runner.report(error)

    def _add_files(self, opened: Opened) -> Iterator[None]:
        entries, loaded = opened
        for entry in entries:
            entry.chosen = True
        self._cohort.add(entries)
        for item in loaded:
            yield from arrival.add_masks(self._viewer, self._cohort, [item])
            if not item.entry.worm:
                self._cohort.recognise(item.entry)

    def _tell_opened(self, then: Callable[[], object], opened: Opened) -> None:
        entries, loaded = opened
        if loaded and not self._session.has_result:
            framing.show_layers(self._viewer)
        closed = any(entry.has_mask and not (entry.layer or entry.origin) for entry in entries)
        hint = " They are too many to show as masks, so they will be shown as points." * closed
        self._session.say(f"Opened {count(len(entries), 'worm')}.{hint}")
        then()

    def _add_layers(self, outcome: Outcome) -> Iterator[None]:
        loaded = [item for item in outcome.loaded if not item.entry.deleted]
        self._cohort.add([item.entry for item in loaded])
        yield from arrival.add_masks(self._viewer, self._cohort, loaded)
        yield from arrival.add_images(self._viewer, self._images, outcome.images)

    def _until_drawn(self) -> Iterator[None]:
        """The widget stays busy until the masks have their cells and colours."""
        self._runner.commit()
        while self._is_drawing():
            yield

    def _show_saved(self, outcome: Outcome) -> Iterator[None]:
        yield from self._add_layers(outcome)
        result = outcome.result
        for entry in self._cohort.entries:
            entry.chosen = entry in outcome.worms
        files = {entry: result.images.get(worms[0].file_name, {}) for entry, worms in outcome.worms.items()}
        missing = self._images.restore(files)
        notes = [*outcome.notes, *[f"The raw images {listed(missing, 3)} were not found."] * bool(missing)]
        self._form.write(result.settings)
        self._show(outcome._replace(notes=notes), "Opened", continued=False)
        self._session.note_saved()
        yield from self._until_drawn()

    def _show(self, outcome: Outcome, verb: str, *, continued: bool) -> None:
        result, session = outcome.result, self._session
        for entry in outcome.superseded:
            entry.chosen = False
        self._cohort.bind(outcome.worms)
        masks = self._cohort.masks
        show = MASKS if compat.grid(self._viewer).enabled else STRAIGHT
        if not (masks and all(entry.layer for entry in outcome.worms if entry.chosen)):
            show = POINTS
        possible = {MASKS: masks, ATLAS: result.settings.atlas}
        if continued and possible.get(session.look.show, True):
            show = session.look.show
        session.show(result, show=show, continued=continued)
        text = f"{verb} {count(len(result.matches), 'worm')}: {count(len(result.cells), 'cell')}."
        if doubtful := [match.worm.name for match in result.matches if match.warnings]:
            text += f" The Worms tab has warnings about {listed(doubtful, 3)}."
        elif result.notes or any(match.worm.notes for match in result.matches):
            text += " The Worms tab has notes on what was assumed."
        session.say(" ".join([text, *outcome.notes]), problem=bool(outcome.notes))
