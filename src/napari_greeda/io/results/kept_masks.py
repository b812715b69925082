"""Copies, in a result's folder, of the masks that no file holds: painted ones, and arrays."""

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tifffile

from napari_greeda.core.errors import InputError
from napari_greeda.core.result import Result
from napari_greeda.core.worm import Source, Worm
from napari_greeda.io.escaping import file_stems
from napari_greeda.io.masks.imagej import write_imagej
from napari_greeda.io.masks.mask_formats import as_labels, load_mask
from napari_greeda.io.masks.matched_masks import open_image
from napari_greeda.io.masks.scan import checksum

KEPT_FOLDER = "kept_masks"
_SOFTWARE = "napari-greeda"


class Kept(NamedTuple):
    """One mask's copy."""

    file_name: str
    source: Source  # the worm's, pointing at the copy
    voxels: np.ndarray | None  # None if the copy is there already
    painted_over: str  # the checksum of the file that it stands in for, if that is still there


def is_kept(source: Source) -> bool:
    return source.path is not None and Path(source.path).parent.name == KEPT_FOLDER


def plan_copies(result: Result, folder: Path, masks: Mapping[str, Any]) -> list[Kept]:
    """The copies that a result needs. None replaces a file, as an earlier one may be all that is left."""
    home, files = Path(os.path.abspath(folder), KEPT_FOLDER), result.whole_files()
    masks = {result.file_name(name): mask for name, mask in masks.items()}  # a misspelt name would lose one
    copies: list[Kept] = []
    for (name, worm), stem in zip(files.items(), file_stems(files), strict=True):
        source = worm.source
        # Another result's copy comes along, so that its folder can be deleted.
        borrowed = is_kept(source) and Path(source.path or "").parent.resolve() != home.resolve()
        if source.kind != "mask" or not (name in masks or (borrowed and os.path.exists(source.path or ""))):
            continue
        address = Path(source.address) if source.address else None
        voxels = _voxels(masks.get(name, address), worm)
        digest, on_disk = checksum(voxels), _checksums(address, worm, result.settings.label_binary)
        if digest in on_disk and not borrowed:
            continue
        taken = {copy.source.path for copy in copies}
        places = (home / (f"{stem}.tif" if number == 1 else f"{stem} ({number}).tif") for number in count(1))
        place = next(
            path
            for path in places
            if str(path) not in taken
            and (not os.path.lexists(path) or digest in _checksums(path, worm, False))
        )
        copy = replace(source, path=str(place), index=None, part=None)
        over = on_disk[0] if on_disk and digest not in on_disk else ""
        copies.append(Kept(name, copy, None if place.exists() else voxels, over))
    return copies


def write_copy(copy: Kept, path: Path) -> None:
    assert copy.voxels is not None
    if copy.voxels.min() >= 0 and copy.voxels.max() < 2**16:
        write_imagej(path, copy.voxels.astype(np.uint16), copy.source.voxel_size, copy.source.unit, _SOFTWARE)
    else:  # ImageJ has no wider integer. The result knows the voxel size
        tifffile.imwrite(path, copy.voxels, photometric="minisblack", compression="zlib", software=_SOFTWARE)


def pointing_at(result: Result, copies: list[Kept]) -> Result:
    """The result as it is once the copies are written."""
    paths, painted = {copy.file_name: copy.source.path for copy in copies}, dict(result.painted_over)
    for copy in copies:
        if copy.painted_over and copy.painted_over not in painted.get(copy.file_name, ()):
            painted[copy.file_name] = (*painted.get(copy.file_name, ()), copy.painted_over)
    matches = [replace(match) for match in result.matches]
    for match in matches:
        if path := paths.get(match.worm.file_name):
            match.worm = replace(
                match.worm, source=replace(match.worm.source, path=path, index=None, part=None)
            )
    return replace(result, matches=matches, painted_over=painted)


def _voxels(mask: Any, worm: Worm) -> np.ndarray:
    stack, where = open_image(mask, f"The mask of {worm.name}")
    is_stack_of_worms = sum(length > 1 for length in stack.shape) > len(worm.source.shape)
    return load_mask(stack, where, worm.source.index if is_stack_of_worms else None)


def _checksums(path: Path | None, worm: Worm, label_binary: bool) -> list[str]:
    """Of a file as it is stored and as a viewer shows it. None if it cannot be read."""
    digests = []
    if path is not None:
        with suppress(InputError):
            stored = _voxels(path, worm)
            digests.append(checksum(stored))
            digests.append(checksum(as_labels(stored, str(path), label_binary=label_binary)))
    return digests
