"""The job behind the widget, the command and Python that fits an atlas to named specimens."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from napari_greeda import job
from napari_greeda.core.errors import InputError
from napari_greeda.core.progress import Progress, Steps, within
from napari_greeda.core.settings import Settings
from napari_greeda.core.wording import listed
from napari_greeda.core.worm import Worm
from napari_greeda.io.atomic import PathLike
from napari_greeda.io.cohort.inputs import Input
from napari_greeda.io.cohort.named_specimens import name_sources, without_name_files
from napari_greeda.io.cohort.split_tables import split_tables
from napari_greeda.io.results.atlas_fit import AtlasFit
from napari_greeda.io.tables.anatomy_table import read_anatomy


def run(
    inputs: Sequence[Input | Worm],
    settings: Settings,
    *,
    anatomy: PathLike | None = None,
    cross_validate: bool = False,
    credit: str = "",
) -> Steps[AtlasFit]:
    """Read the specimens and their names, and fit an atlas to them."""
    yield Progress("Starting", 0)
    facts = {} if anatomy is None else read_anatomy(anatomy)
    notes = [note for given in inputs if isinstance(given, Input) for note in given.notes]
    specimens, name_files = without_name_files(inputs)
    if not specimens:
        raise InputError("There are no specimens. Give tables with a name column, or masks with name files.")
    specimens = split_tables(specimens, settings)
    entries, unnamed = name_sources(specimens, settings, name_files)
    if len(unnamed) == len(specimens):
        raise InputError(f"No specimen has names. {unnamed[0]}")
    worms = yield from within(0, 0.15, job.read(specimens, replace(settings, names_from=tuple(entries))))
    files = [entry.rpartition("=")[2] if not os.path.isfile(entry) else entry for entry in entries]
    used = [Path(file).name for file in files if os.path.isfile(file)]
    notes = [note for note in notes if not any(name in note for name in used)]  # these were not skipped
    notes += _said_of(worms)
    if nameless := [worm.name for worm in worms if not worm.given_names]:
        notes.append(f"Left out, as they have no names: {listed(nameless)}. {''.join(unnamed[:1])}".strip())

    # The solver is slow to import, and bad input need not wait for it.
    from napari_greeda.matching.named.fitting import fit_named
    from napari_greeda.solver.first_run import saying_compiling

    steps = fit_named([worm for worm in worms if worm.given_names], settings, facts, thorough=cross_validate)
    fitted = yield from within(0.15, 1, saying_compiling(steps))
    lacking = [name for name in fitted.atlas.names if name and name.casefold() not in facts]
    if anatomy is not None and lacking:
        notes.append(f"{Path(anatomy).name} does not describe {listed(lacking)}.")
    read = [*job.input_files(inputs), *files, *([] if anatomy is None else [os.fspath(anatomy)])]
    fitted = fitted._replace(atlas=replace(fitted.atlas, credit=credit))
    return AtlasFit(fitted, cross_validate, tuple(notes), tuple(read))


def _said_of(worms: Sequence[Worm]) -> list[str]:
    """What was assumed in reading, each sentence once."""
    whose: dict[str, list[str]] = {}
    for worm in worms:
        for note in worm.notes:
            whose.setdefault(note, []).append(worm.name)
    return [f"{listed(names, 3)}: {note}" for note, names in whose.items()]
