"""Finding a result's inputs again: by their place or, failing that, by their content."""

import os
from collections.abc import Collection, Iterable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path, PureWindowsPath

from napari_greeda.core.errors import InputError
from napari_greeda.core.result import Result
from napari_greeda.core.settings import Settings
from napari_greeda.core.worm import Source
from napari_greeda.io.atomic import PathLike
from napari_greeda.io.cohort.one_worm import current_checksum
from napari_greeda.io.masks.mask_formats import MASK_SUFFIXES, is_there, mask_shape, open_mask
from napari_greeda.io.results.kept_masks import is_kept
from napari_greeda.io.tables.nuclei import TABLE_SUFFIXES

FOUND_BY_CONTENT = "holds the nuclei that were matched, and is read in place of the worm's earlier file."


def find_by_place(former: str, relative: str, *, home: Path, inputs: PathLike | None) -> str:
    """Where a file of that name is now, for a result in the folder `home`."""
    parts = PureWindowsPath(former).parts  # splits at either system's separator
    # The longest ending first, as files of one name may lie in different folders.
    given = [Path(inputs, *parts[start:]) for start in range(1, len(parts))] if inputs else []
    places = [*given, home / relative, Path(former), home.joinpath(*parts[-1:])]
    return next((os.path.abspath(place) for place in places if is_there(place)), former)


def find_by_content(result: Result, folders: Iterable[PathLike], known: Collection[PathLike]) -> None:
    """Point each worm whose file is gone or changed at another that holds just what was matched.

    It is looked for beside the former one and in `folders`, among the files that are not `known`. Where
    there is no such file, as is usual, nothing is read.
    """
    ours, folders = {os.path.realpath(path) for path in known}, [*map(Path, folders)]
    checksum_of = cache(partial(_checksum, settings=result.settings))

    @cache
    def strangers(folder: Path, suffixes: tuple[str, ...]) -> list[str]:
        try:
            paths = [
                os.path.abspath(path) for path in sorted(folder.iterdir()) if not path.name.startswith(".")
            ]
        except (OSError, ValueError):
            return []
        return [
            path for path in paths if path.lower().endswith(suffixes) and os.path.realpath(path) not in ours
        ]

    for name, worm in result.whole_files().items():
        source = worm.source
        there = source.path is not None and os.path.exists(source.path)
        # A kept mask that differs was painted since the last match, and must not give way to an older one.
        if source.kind == "points" or (there and (source.kind == "table" or is_kept(source))):
            continue
        beside = [Path(source.path).parent] if source.path else []
        suffixes = MASK_SUFFIXES if source.kind == "mask" else TABLE_SUFFIXES
        others = [path for folder in (*folders, *beside) for path in strangers(folder, tuple(suffixes))]
        blank = replace(source, checksum="")  # so that worms share what is read
        if not others or (there and checksum_of(blank) == source.checksum):
            continue
        # A layer that was saved is a whole file, though it came from a stack of worms or a dataset.
        pieces = dict.fromkeys([(source.index, source.part), (None, None)])
        candidates = (replace(blank, path=path, index=k, part=part) for path in others for k, part in pieces)
        found = next((one for one in candidates if checksum_of(one) == source.checksum), None)
        if found is None:
            continue
        note = f"{Path(found.path or '').name} {FOUND_BY_CONTENT}"
        for match in result.matches_in(name):
            moved = replace(match.worm.source, path=found.path, index=found.index, part=found.part)
            match.worm = replace(match.worm, source=moved, notes=(*match.worm.notes, note))


def _checksum(source: Source, settings: Settings) -> str | None:
    try:
        path = source.path or ""
        if (
            source.kind == "mask"
            and mask_shape(open_mask(source.address or ""), path, source.index) != source.shape
        ):
            return None
        return current_checksum(source, settings)
    except InputError:
        return None
