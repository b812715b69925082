"""A result's folder: saving it without losing anything, and opening it again wherever it has moved."""

import os
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from napari_greeda.core.errors import InputError
from napari_greeda.core.progress import Progress, Steps, finish
from napari_greeda.core.result import Result
from napari_greeda.core.settings import Settings
from napari_greeda.core.worm import Source
from napari_greeda.io.atomic import PathLike, atomic_writes, check_writable, protect_inputs
from napari_greeda.io.cohort.one_worm import current_checksum
from napari_greeda.io.escaping import check_replaceable, write_csv
from napari_greeda.io.results.kept_masks import plan_copies, pointing_at, write_copy
from napari_greeda.io.results.moved_inputs import find_by_content, find_by_place
from napari_greeda.io.results.result_file import read_edits, read_result, write_result

RESULT_FILE = "result.greeda"

# Each table, with the start of its header, which tells ours from a user's file of the same name.
_TABLES = {
    "matches.csv": (Result._nucleus_columns, ("worm", "label", "cell")),
    "cells.csv": (Result._cell_columns, ("cell", "name", "worms")),
    "worms.csv": (Result._worm_columns, ("worm", "nuclei", "matched")),
}


class SavedEditsError(InputError):
    """Saving would replace manual edits that are in the folder. `overwrite_edits` allows it."""


def is_saved(path: PathLike) -> bool:
    """Whether a path is a result's folder or its main file, judged by name alone."""
    return os.path.isfile(_main_file(path)) and _main_file(path).suffix.lower() == ".greeda"


def input_files(result: Result) -> list[str]:
    """The files that a result was made from."""
    given = result.settings.atlas, *result.settings.names_from  # these may also be names, not files
    sources = [match.worm.source.path for match in result.matches]
    sources += [path for channels in result.images.values() for path in channels.values()]
    return [path for path in sources if path] + [path for path in given if path and os.path.isfile(path)]


def check_output(
    folder: PathLike,
    *,
    inputs: Iterable[PathLike | None] = (),
    previous: Result | None = None,
    overwrite_edits: bool = False,
) -> None:
    """Raise now what `save` would raise after the work, which carries over the edits of `previous`."""
    main, *tables = targets = _targets(folder)
    protect_inputs(targets, inputs)
    for target in targets:
        check_writable(target)
    if not main.exists():
        for table in tables:
            check_replaceable(table, _TABLES[table.name][1])
    elif not overwrite_edits:
        way_out = "Choose another folder, or allow overwriting them (--overwrite-edits)."
        try:
            at_risk = {edit.id for edit in read_edits(main)}
        except InputError as error:
            raise SavedEditsError(f"{main} cannot be read, and may hold manual edits. {way_out}") from error
        if previous is not None:
            at_risk -= {*previous.history.saved, *previous.history.ids}
        if at_risk:
            raise SavedEditsError(f"{main} holds manual edits ({len(at_risk)}) that would be lost. {way_out}")


def save(
    result: Result, folder: PathLike, *, overwrite_edits: bool = False, masks: Mapping[str, Any] | None = None
) -> Path:
    """Write a result and its tables into a folder, and return the path of `result.greeda`.

    An earlier result there is replaced, unless it holds manual edits that this one does not descend from.
    Of `masks`, given by name, those that no file holds (arrays, or painted ones) are kept in the folder.
    """
    check_output(folder, inputs=input_files(result), previous=result, overwrite_edits=overwrite_edits)
    targets = _targets(folder)
    copies = plan_copies(result, targets[0].parent, masks or {})
    new, kept = [copy for copy in copies if copy.voxels is not None], pointing_at(result, copies)
    # The masks come first, so that no result is ever there without them.
    with atomic_writes([*(copy.source.path or "" for copy in new), *targets]) as drafts:
        for copy, draft in zip(new, drafts, strict=False):
            write_copy(copy, draft)
        main, *tables = drafts[len(new) :]
        write_result(kept, main, {path: _relative(path, main.parent) for path in input_files(kept)})
        for draft, (table, _) in zip(tables, _TABLES.values(), strict=True):
            write_csv(table(result), draft)
    for match, saved in zip(result.matches, kept.matches, strict=True):
        match.worm = saved.worm
    result.painted_over, result.history.saved = kept.painted_over, result.history.ids
    return targets[0]


def load(path: PathLike, *, inputs: PathLike | None = None) -> Result:
    """Open a saved result, from its folder or its `result.greeda`.

    Masks are found if they stayed where they were, or moved along with the folder, even under another name.
    If they went elsewhere, `inputs` is the folder that holds them now.
    """
    main = _main_file(path)
    if not main.is_file():
        raise InputError(f"There is no saved result at {path}. Choose a folder that holds {RESULT_FILE}.")
    if inputs is not None and not os.path.isdir(inputs):
        raise InputError(f"{inputs} is not a folder. Give the folder that holds the masks.")
    home = main.resolve().parent
    result = read_result(main, partial(find_by_place, home=home, inputs=inputs))
    known: list[PathLike] = [*input_files(result), *(home / name for name in _TABLES)]
    find_by_content(result, [inputs, home] if inputs else [home], known)
    return result


def changed_inputs(result: Result) -> dict[str, str]:
    """Read a result's files again, and say for each worm whose file is gone or has changed what is wrong."""
    return finish(check_inputs(result))


def check_inputs(result: Result) -> Steps[dict[str, str]]:
    """`changed_inputs`, with progress."""
    problems: dict[str, str] = {}
    files = result.whole_files()
    for index, (name, worm) in enumerate(files.items()):
        if worm.source.path is not None:
            yield Progress("Checking the inputs", index / len(files))
            if problem := _problem(worm.source, result.settings):
                problems |= {match.worm.name: problem for match in result.matches_in(name)}
    return problems


def _problem(source: Source, settings: Settings) -> str:
    if not os.path.exists(source.path or ""):
        return f"{source.path} is missing. Put it back, or move it into the result's folder."
    try:
        changed = current_checksum(source, settings) != source.checksum
    except InputError as error:
        return str(error)
    return f"{source.path} has changed since it was matched. Re-match to catch up." if changed else ""


def _main_file(path: PathLike) -> Path:
    return Path(path, RESULT_FILE) if os.path.isdir(path) else Path(path)


def _targets(folder: PathLike) -> list[Path]:
    """The main file and the tables. In place of the folder, the main file that was opened may be given."""
    main = _main_file(folder) if is_saved(folder) else Path(folder, RESULT_FILE)
    return [main, *(main.with_name(name) for name in _TABLES)]


def _relative(path: str, folder: Path) -> str:
    place = Path(path).absolute()
    try:
        # Only the folder is resolved: a mask that is a link keeps the name that its worm has.
        return Path(os.path.relpath(place.parent.resolve() / place.name, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return place.as_posix()
