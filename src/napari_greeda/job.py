"""The one pipeline behind the widget, the command and Python: from inputs to a result."""

import os
from collections.abc import Sequence

from napari_greeda.core.errors import InputError
from napari_greeda.core.progress import Progress, Steps, within
from napari_greeda.core.result import Result
from napari_greeda.core.settings import Settings
from napari_greeda.core.worm import Worm
from napari_greeda.io.cohort.all_worms import read_worms
from napari_greeda.io.cohort.features import with_features
from napari_greeda.io.cohort.inputs import Input
from napari_greeda.io.cohort.name_files import read_names, with_names


def run(
    inputs: Sequence[Input | Worm], settings: Settings, *, previous: Result | None = None
) -> Steps[Result]:
    """Read the worms and match them. With `previous`, start from that result and keep its edits."""
    yield Progress("Starting", 0)
    if not inputs:
        raise InputError("There are no worms to match. Give label masks or tables of nuclei.")
    if len(inputs) == 1 and settings.atlas is None:
        raise InputError(
            f"{inputs[0].name} is the only worm, so there is nothing to match it to. "
            "Add another worm, or choose an atlas (--atlas l1)."
        )
    atlas = None
    if settings.atlas is not None:
        from napari_greeda.io.results.atlas_file import read_atlas

        atlas = read_atlas(settings.atlas)
    names = read_names(settings.names_from, inputs)
    unread = [given for given in inputs if isinstance(given, Input)]
    reading = 0.25 if any(given.kind == "mask" for given in unread) else 0.02
    worms = yield from within(0, reading, read_worms(inputs, settings))
    worms = [with_features(with_names(worm, names), settings.features, previous) for worm in worms]

    # Numba is slow to import, and bad input need not wait for it.
    from napari_greeda.matching.pipeline import match_worms
    from napari_greeda.solver.first_run import saying_compiling

    matching = match_worms(worms, settings, atlas=atlas, previous=previous)
    result = yield from within(reading, 1, saying_compiling(matching))
    result.notes = tuple(dict.fromkeys([*(note for given in unread for note in given.notes), *result.notes]))
    return result


def input_files(inputs: Sequence[Input | Worm]) -> list[str]:
    """The masks, tables and images that a run will read, and so must never write."""
    unread = [given for given in inputs if isinstance(given, Input)]
    files = [file for given in unread for file in (given.path, *given.images.values())]
    return [os.fspath(file) for file in files if isinstance(file, str | os.PathLike)]
