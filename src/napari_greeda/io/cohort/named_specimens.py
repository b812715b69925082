"""Finding the names of every specimen: in its own table, or in a table of labels and names near its mask."""

from collections.abc import Sequence
from pathlib import Path

from napari_greeda.core.errors import InputError
from napari_greeda.core.settings import Settings
from napari_greeda.core.worm import Worm
from napari_greeda.io.cohort.inputs import Input
from napari_greeda.io.cohort.name_files import read_names
from napari_greeda.io.tables.names import only_names
from napari_greeda.io.tables.nuclei import TABLE_SUFFIXES

Given = Input | Worm


def without_name_files(inputs: Sequence[Given]) -> tuple[list[Given], list[str]]:
    """The specimens, and the files among the inputs that only list labels and names."""
    files = {
        given: str(given.path)
        for given in inputs
        if isinstance(given, Input) and given.data is None and given.path and only_names(given.path)
    }
    return [given for given in inputs if given not in files], list(files.values())


def name_sources(
    inputs: Sequence[Given], settings: Settings, files: Sequence[str]
) -> tuple[list[str], list[str]]:
    """Entries for `Settings.names_from` that name all who can be, and why the other specimens are not.

    What the user gave comes first, then a table's own column, then the tables in a mask's folder.
    """
    entries = [*files]
    for entry in settings.names_from:
        is_folder = Path(entry).is_dir() and all(entry not in (one.name, str(_path(one))) for one in inputs)
        entries += map(str, _tables_in(Path(entry))) if is_folder else [entry]
    named = {names.worm for names in read_names(entries, inputs, settings)}
    named |= {given.name for given in inputs if isinstance(given, Worm) and given.given_names}
    causes = {}
    for given in (given for given in inputs if given.name not in named):
        try:
            read_names([given.name], [given], settings)
            entries.append(given.name)
        except InputError as error:
            causes[given.name] = str(error)
    paths = {given.name: path for given in inputs if (path := _path(given))}
    specimens = set(paths.values())
    for folder in dict.fromkeys(paths[name].parent for name in causes if name in paths):
        for table in (table for table in _tables_in(folder) if table not in specimens):
            try:
                owners = {names.worm for names in read_names([str(table)], inputs, settings)}
            except InputError:  # notes, measurements, or another specimen's names
                continue
            for name in sorted(owners & causes.keys()):
                if name in paths and paths[name].parent == folder:
                    entries.append(f"{name}={table}")
                    del causes[name]
    return entries, list(causes.values())


def _path(given: Given) -> Path | None:
    path = given.source.path if isinstance(given, Worm) else given.path
    return Path(path) if path else None


def _tables_in(folder: Path) -> list[Path]:
    return sorted(
        path
        for path in (folder.iterdir() if folder.is_dir() else ())
        if path.name.lower().endswith(TABLE_SUFFIXES) and not path.name.startswith((".", "~$"))
    )
