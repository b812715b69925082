"""The file that holds a whole result: a plain zip of one JSON document and raw little-endian arrays.

Nothing in it is code, every part has a checksum, and no part is compressed, so that reading never needs
more memory than the file's size.
"""

import json
import os
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from napari_greeda.core.edits import Edit, History
from napari_greeda.core.errors import InputError
from napari_greeda.core.hints import Hint, check_hints
from napari_greeda.core.result import Result
from napari_greeda.core.settings import Settings
from napari_greeda.core.worm import Source, Worm
from napari_greeda.core.worm_match import ALTERNATIVES, UNMATCHED, WormMatch

FORMAT, VERSION = "napari-greeda result", 2
_DOCUMENT = "result.json"
_HIGHEST_CELL = 2**24  # far above real use, and exact as a float

# Each array's type, and its shape after the axis of nuclei.
_WORM_ARRAYS = {"positions": ("<f8", (3,)), "volumes": ("<f8", ()), "radii": ("<f8", (3,))}
_MATCH_ARRAYS = {
    "cells": ("<i8", ()),
    "confidence": ("<f8", ()),
    "pinned": ("?", ()),
    "alternatives": ("<i8", (ALTERNATIVES,)),
    "alternative_odds": ("<f8", (ALTERNATIVES,)),
    "aligned": ("<f8", (3,)),
}


@dataclass
class _WormEntry:
    name: str
    nuclei: int
    unsigned_labels: bool
    measurements: list[str]
    given_names: dict[int, str]
    source: Source
    notes: tuple[str, ...]
    quality: float
    mirrored: bool
    warnings: tuple[str, ...]
    # Since version 2:
    hint: Hint = field(default_factory=Hint)
    midline: list[tuple[float, float, float]] = field(default_factory=list)
    backgrounds: dict[str, float] = field(default_factory=dict)


@dataclass
class _Document:
    settings: dict[str, Any]
    worms: list[_WormEntry]
    names: dict[int, str]
    renamed: list[int]
    notes: tuple[str, ...]
    edits: list[Edit]
    undone: list[Edit]
    relative_paths: dict[str, str]  # of each input file, from the result's folder
    # Since version 2, each as in `Result`:
    hints: dict[str, Hint] = field(default_factory=dict)
    groups: dict[str, str] = field(default_factory=dict)
    anatomy: dict[int, dict[str, str]] = field(default_factory=dict)
    images: dict[str, dict[str, str]] = field(default_factory=dict)
    shades: dict[int, int] = field(default_factory=dict)
    titles: dict[str, str] = field(default_factory=dict)
    painted_over: dict[str, tuple[str, ...]] = field(default_factory=dict)


def write_result(result: Result, path: Path, relative_paths: dict[str, str]) -> None:
    # Users set hints and groups themselves, and nothing may be written that would not open.
    check_hints(result.hints)
    document = _Document(
        asdict(result.settings),
        [_entry(match) for match in result.matches],
        {int(cell): name for cell, name in result.names.items()},
        sorted(result.renamed),
        result.notes,
        result.history.done,
        result.history.undone,
        relative_paths,
        result.hints,
        {worm: str(group) for worm, group in result.groups.items() if group is not None},
        {int(cell): facts for cell, facts in result.anatomy.items()},
        result.images,
        {int(cell): shade for cell, shade in result.shades.items()},
        result.titles,
        result.painted_over,
    )
    content = {"format": FORMAT, "version": VERSION, **asdict(document)}
    with zipfile.ZipFile(path, "w") as archive:

        def store(name: str, array: np.ndarray, dtype: str) -> None:
            archive.writestr(zipfile.ZipInfo(name), np.asarray(array, dtype).tobytes())

        archive.writestr(zipfile.ZipInfo(_DOCUMENT), json.dumps(content, indent=1, default=np.generic.item))
        for index, (match, entry) in enumerate(zip(result.matches, document.worms, strict=True)):
            store(f"{index}/labels", match.worm.labels, "<u8" if entry.unsigned_labels else "<i8")
            store(f"{index}/pose", match.pose, "<f8")
            for owner, arrays in (match.worm, _WORM_ARRAYS), (match, _MATCH_ARRAYS):
                for name, (dtype, _) in arrays.items():
                    store(f"{index}/{name}", getattr(owner, name), dtype)
            for number, values in enumerate(match.worm.measurements.values()):
                store(f"{index}/measurement{number}", values, "<f8")


def read_result(path: Path, locate: Callable[[str, str], str]) -> Result:
    """Read a result. `locate` says where an input is now, given its former and its relative path."""
    with _opened(path) as (archive, document):
        moved = {old: locate(old, relative) for old, relative in document.relative_paths.items()}
        matches = [_match(archive, index, entry, moved) for index, entry in enumerate(document.worms)]
        settings = Settings(**document.settings)
        settings = replace(
            settings,
            atlas=settings.atlas and moved.get(settings.atlas, settings.atlas),
            names_from=tuple(moved.get(source, source) for source in settings.names_from),
        )
        history = History(document.edits, document.undone)
        history.saved = history.ids
        images = {
            name: {channel: moved.get(path, path) for channel, path in channels.items()}
            for name, channels in document.images.items()
        }
        result = Result(
            *(matches, settings, document.names, set(document.renamed), document.notes, history),
            *(document.hints, document.groups, document.anatomy, images, document.shades, document.titles),
            document.painted_over,
        )
        _check(result)
        return result


def read_edits(path: Path) -> list[Edit]:
    """The edits in force in a saved result."""
    with _opened(path) as (_, document):
        return document.edits


@contextmanager
def _opened(path: Path) -> Iterator[tuple[zipfile.ZipFile, _Document]]:
    from pydantic import TypeAdapter  # slow to import, and a fresh run does not need it

    try:
        with zipfile.ZipFile(path) as archive:
            content = json.loads(_part(archive, _DOCUMENT))
            if content["format"] != FORMAT or type(content["version"]) is not int or content["version"] < 1:
                raise ValueError("it is in another format")
            if content["version"] <= VERSION:
                yield archive, TypeAdapter(_Document).validate_python(content)
                return
    except PermissionError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check its permissions.") from error
    except (OSError, EOFError, RuntimeError, LookupError, TypeError, ValueError, zipfile.BadZipFile) as error:
        cause = str(error).partition("\n")[0].rstrip(".")
        raise InputError(
            f"{path} is damaged, or is not a saved result ({cause}). Restore a copy, or match again."
        ) from error
    raise InputError(
        f"{path} was saved by a newer napari-greeda (format {content['version']}). Upgrade to open it."
    )


def _entry(match: WormMatch) -> _WormEntry:
    worm = match.worm
    return _WormEntry(
        worm.name,
        len(worm),
        worm.labels.dtype.kind == "u",
        list(worm.measurements),
        {int(label): name for label, name in worm.given_names.items()},
        worm.source,
        worm.notes,
        match.quality,
        match.mirrored,
        match.warnings,
        worm.hint,
        match.midline.tolist(),
        worm.backgrounds,
    )


def _match(archive: zipfile.ZipFile, index: int, entry: _WormEntry, moved: dict[str, str]) -> WormMatch:
    def array(name: str, dtype: str, tail: tuple[int, ...] = (), rows: int = entry.nuclei) -> np.ndarray:
        values = np.frombuffer(_part(archive, f"{index}/{name}"), dtype).reshape(max(rows, 0), *tail)
        return values.astype(values.dtype.newbyteorder("="))

    path = entry.source.path
    worm = Worm(
        name=entry.name,
        labels=array("labels", "<u8" if entry.unsigned_labels else "<i8"),
        measurements={name: array(f"measurement{k}", "<f8") for k, name in enumerate(entry.measurements)},
        given_names=entry.given_names,
        source=replace(entry.source, path=path and moved.get(path, path)),
        notes=entry.notes,
        hint=entry.hint,
        animal_hints={},
        backgrounds=entry.backgrounds,
        **{name: array(name, *layout) for name, layout in _WORM_ARRAYS.items()},
    )
    return WormMatch(
        worm=worm,
        pose=array("pose", "<f8", (4,), 4),
        quality=entry.quality,
        mirrored=entry.mirrored,
        warnings=entry.warnings,
        midline=np.array(entry.midline, float).reshape(-1, 3),
        **{name: array(name, *layout) for name, layout in _MATCH_ARRAYS.items()},
    )


def _part(archive: zipfile.ZipFile, name: str) -> bytes:
    info = archive.getinfo(name)
    if info.compress_type != zipfile.ZIP_STORED or info.compress_size > os.path.getsize(
        archive.filename or ""
    ):
        raise ValueError(f"its part {name} is not stored as expected")
    return archive.read(info)


def _check(result: Result) -> None:
    """Hold a file to what the rest of the package takes for granted."""
    if not result.matches or len(set(result.worms)) < len(result.worms):
        raise ValueError("its worms are missing or repeated")
    numbers = [*result.names, *result.renamed]
    for edit in (*result.history.done, *result.history.undone):
        numbers += [state.cell for state in edit.nuclei] + [state.cell for state in edit.names]
        for belief in edit.beliefs:
            numbers += belief.alternatives
            if not len(belief.alternatives) == len(belief.odds) == ALTERNATIVES:
                raise ValueError("an edit has too few or too many alternatives")
    for match in result.matches:
        worm, cells = match.worm, match.cells[match.cells != UNMATCHED]
        if "\0" in (worm.source.path or ""):
            raise ValueError(f"the path of {worm.name} is no path")
        if len(np.unique(cells)) < len(cells) or len(np.unique(worm.labels)) < len(worm):
            raise ValueError(f"a cell or a label occurs twice in {worm.name}")
        geometry = worm.positions, match.aligned, match.pose, match.midline, worm.source.voxel_size
        if not all(np.isfinite(values).all() for values in geometry) or min(worm.source.voxel_size) <= 0:
            raise ValueError(f"the coordinates of {worm.name} are not numbers")
        numbers += [
            int(end(values)) for values in (match.cells, match.alternatives) for end in (np.min, np.max)
        ]
    if min(numbers) < 0 or max(numbers) > _HIGHEST_CELL:
        raise ValueError("a cell number is out of range")
