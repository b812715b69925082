"""Opening worms and matching them: starts each job, and puts what it returns into the viewer."""

import os
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path

from napari.layers import Image
from napari.viewer import Viewer

from napari_greeda import job
from napari_greeda.core.errors import InputError
from napari_greeda.core.progress import Steps, within
from napari_greeda.core.result import Result
from napari_greeda.core.settings import Settings
from napari_greeda.core.wording import listed
from napari_greeda.core.worm import Worm
from napari_greeda.io.cohort.inputs import Input
from napari_greeda.io.masks.scan import BinaryMaskError
from napari_greeda.io.results.saved import is_saved
from napari_greeda.ui import opening
from napari_greeda.ui.canvas import framing
from napari_greeda.ui.controls import count
from napari_greeda.ui.images import Images
from napari_greeda.ui.layers import STANDS_FOR, users_layers, voxels
from napari_greeda.ui.opening import Loaded
from napari_greeda.ui.panels.settings_form import SettingsForm
from napari_greeda.ui.roster import Bound, Cohort, Entry
from napari_greeda.ui.runner import Runner
from napari_greeda.ui.session import MASKS, POINTS, Message, Session

Outcome = tuple[Result, Bound, list[Loaded]]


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
    ) -> None:
        self._viewer, self._session, self._cohort, self._images = viewer, session, cohort, images
        self._runner, self._form, self._may_discard = runner, form, may_discard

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
            self._runner.start(opening.open_files(paths, known), lambda found: self._add_files(found, then))
        elif self._session.busy or self._may_discard():
            self._runner.start(
                opening.open_result(paths[0], known, inputs), lambda found: self._show_saved(found, then)
            )

    def open_mask(self, name: str) -> None:
        """Show the mask of a matched worm, which a large cohort leaves closed."""
        entry = self._cohort.matched[name]
        if not entry.has_mask:
            self._session.say(f"{name} has no mask to open, so it is shown as points.")
            return

        def show(loaded: list[Loaded]) -> None:
            self._add_layers(loaded)
            self._session.restyle(show=MASKS, original=False)

        self._runner.start(
            opening.load_masks([entry], label_binary=self._session.result.settings.label_binary), show
        )

    def match(self, *, again: bool = False) -> None:
        """Match the ticked worms: afresh, or `again` from the present result."""
        session, entries = self._session, self._cohort.chosen
        if session.busy:
            return
        try:
            settings = self._form.read()
            if not entries:
                raise InputError(self._why_no_worms())
        except InputError as error:
            self._runner.report(error)
            return
        previous = session.result if again else None
        left_out = [name for name, entry in self._cohort.matched.items() if not entry.chosen]
        keeps_edits = previous and not any(previous.match_of(name).pinned.any() for name in left_out)
        if not (keeps_edits or self._may_discard()):
            return
        inputs = self._inputs(entries, settings, again=again)
        revisions = {entry: entry.revision for entry in entries}

        def done(outcome: Outcome) -> None:
            for entry, revision in revisions.items():
                if entry.revision == revision:
                    entry.outdated = ""
            self._show(outcome, "Re-matched" if again else "Matched", continued=again)

        self._runner.start(_match(inputs, settings, previous), done, partial(self._on_failure, again=again))

    def _why_no_worms(self) -> str:
        images = [pair.image.name for pair in self._images.pairs()]
        if images and not self._cohort.entries:
            return (
                f"No layer is a label mask: {listed(images, 3)} must be raw images or probability maps. "
                "Segment them first, so that each nucleus has an integer of its own."
            )
        return "There are no worms to match. Open their masks, and tick them in the list."

    def _inputs(self, entries: list[Entry], settings: Settings, *, again: bool) -> dict[Entry, Input | Worm]:
        """A re-match knows the worms by the names that they had, even if their layers were renamed since."""
        taken = {entry.name for entry in self._cohort.matched.values()} if again else set()
        channels = self._images.channels() if settings.features else {}
        inputs = {}
        for entry in entries:
            name, number = entry.name if again else entry.title, 1
            while name in taken and not (again and entry.worm):
                number += 1
                name = f"{entry.title} ({number})"
            taken.add(name)
            source = entry.to_input(name)
            inputs[entry] = (
                replace(source, images=channels[entry]) if isinstance(source, Input) and channels else source
            )
        return inputs

    def _on_failure(self, error: Exception, *, again: bool) -> None:
        def label_and_match() -> None:
            self._form.fields["label_binary"].value = True
            self.match(again=again)

        if isinstance(error, BinaryMaskError):
            cause = str(error).partition(". To take")[0]
            text = f"{cause}. Each connected region can become one nucleus, but nuclei that touch will merge."
            self._session.said.emit(Message(text, True, "Label the regions and match", label_and_match))
        else:
            self._runner.report(error)

    def _add_files(self, found: tuple[list[Entry], list[Loaded]], then: Callable[[], object]) -> None:
        entries, loaded = found
        for entry in entries:
            entry.chosen = True
        self._cohort.add([entry for entry in entries if entry not in self._cohort.entries])
        self._add_layers(loaded)
        if loaded and not self._session.has_result:
            framing.show_layers(self._viewer)
        closed = any(entry.has_mask and not (entry.layer or entry.origin) for entry in entries)
        hint = " They are too many to show as masks, so they will be shown as points." * closed
        self._session.say(f"Opened {count(len(entries), 'worm')}.{hint}")
        then()

    def _show_saved(self, outcome: Outcome, then: Callable[[], object]) -> None:
        for entry in self._cohort.entries:
            entry.chosen = entry in outcome[1]
        self._form.write(outcome[0].settings)
        self._show(outcome, "Opened", continued=False)
        then()

    def _show(self, outcome: Outcome, verb: str, *, continued: bool) -> None:
        result, worms, loaded = outcome
        session = self._session
        self._cohort.bind(worms)
        self._add_layers([item for item in loaded if item.entry.chosen])
        masks = self._cohort.masks
        show = MASKS if all(entry.layer for entry in worms if entry.chosen) and masks else POINTS
        if continued and (masks or session.look.show != MASKS):
            show = session.look.show
        session.show(result, show=show, continued=continued)
        text = f"{verb} {count(len(result.matches), 'worm')}: {count(len(result.cells), 'cell')}."
        if doubtful := [match.worm.name for match in result.matches if match.warnings]:
            text += f" The Worms tab has warnings about {listed(doubtful, 3)}."
        elif result.notes or any(match.worm.notes for match in result.matches):
            text += " The Worms tab has notes on what was assumed."
        session.say(text)

    def _add_layers(self, loaded: list[Loaded]) -> None:
        with self._viewer.layers.batched_update() if loaded else nullcontext():
            for item in loaded:
                self._split_images(item.entry)
                self._cohort.show_in(item.entry, item.layer())

    def _split_images(self, entry: Entry) -> None:
        """Give a worm from a stack of masks its part of each stack of images."""
        if entry.origin is None or entry.index is None:
            return
        layers, shape = self._viewer.layers, voxels(entry.origin).shape
        masks = [other.origin for other in self._cohort.chosen]
        for image in [
            layer for layer in users_layers(self._viewer) if isinstance(layer, Image) and layer not in masks
        ]:
            name = f"{entry.title} {image.name}"
            if voxels(image).shape == shape and name not in layers:
                look = {"colormap": image.colormap, "contrast_limits": image.contrast_limits}
                part = Image(
                    voxels(image)[entry.index], name=name, metadata={STANDS_FOR: image.unique_id}, **look
                )
                self._viewer.add_layer(part)


def _match(inputs: dict[Entry, Input | Worm], settings: Settings, previous: Result | None) -> Steps[Outcome]:
    result = yield from within(0.0, 0.97, job.run(list(inputs.values()), settings, previous=previous))
    worms = {e: tuple(match.worm for match in result.matches_in(source.name)) for e, source in inputs.items()}
    # Files that the user left closed stay closed.
    in_viewer = [entry for entry in inputs if entry.origin]
    loaded = yield from within(0.97, 1.0, opening.load_masks(in_viewer, label_binary=settings.label_binary))
    return result, worms, loaded
