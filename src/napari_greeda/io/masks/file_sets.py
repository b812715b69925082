"""Which of a folder's files make up one stack: by their OME-XML, their names, or what their planes show."""

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from napari_greeda.core.errors import InputError
from napari_greeda.io.limits import check_voxels
from napari_greeda.io.masks.formats.slices import is_plane, open_plane, series_among, sole_series
from napari_greeda.io.masks.formats.tiff import TIFF_SUFFIXES, ome_files
from napari_greeda.io.masks.mask_formats import MASK_SUFFIXES

_Z_MARK = re.compile(r"(?:(?<![^\W\d_])(?i:z?(?:slice|plane|section)|z)|(?<=[a-z])Z)[\W_]?\*")
_A_SPECIMEN = re.compile(r"(worm|animal|specimen|embryo|larva)[\W_]?\*", re.IGNORECASE)
_CHANNEL = re.compile(r"(?<![^\W\d_])(c|ch|channel)[\W_]?\*", re.IGNORECASE)
_SAMPLE = 40  # planes that are looked at
_CONTINUES = 0.6  # the share of a plane's nuclei that the next plane of a stack exceeds


class FileSet(NamedTuple):
    name: str  # what the files' names have in common; may be empty
    address: Path  # what `open_mask` takes
    files: list[Path]


def stated_sets(files: Sequence[Path]) -> list[FileSet]:
    """The stacks that say so: OME-TIFFs that refer to each other, and planes with names like w1_z01.tif."""
    sets, left = [], set(files)
    for file in files:
        if file in left and file.name.lower().endswith(TIFF_SUFFIXES) and len(members := ome_files(file)) > 1:
            patterns = [one for one, found in series_among(members).items() if len(found) == len(members)]
            name = _name(patterns[0] if patterns else file)
            sets.append(FileSet(name, file, [file, *(one for one in members if one != file)]))
            left -= set(members)
    for pattern, numbered in series_among(file for file in files if file in left).items():
        members = [*numbered.values()]
        if _Z_MARK.search(pattern.name) and left.issuperset(members) and _is_plane(members[0]):
            sets.append(FileSet(_name(pattern), pattern, members))
            left -= set(members)
    return sets


def seeming_sets(files: Sequence[Path]) -> tuple[list[FileSet], list[FileSet]]:
    """Of the numbered 2D masks, those that surely are a stack, and those that only might be.

    In a stack the nuclei run on from plane to plane, and they also come and go.
    """
    sure: list[FileSet] = []
    doubtful: list[FileSet] = []
    left = set(files)
    for pattern, numbered in sorted(series_among(files).items(), key=lambda item: -len(item[1])):
        members = [*numbered.values()]
        if len(members) < 3 or _A_SPECIMEN.search(pattern.name) or not left.issuperset(members):
            continue
        planes = _planes(members[max(0, (len(members) - _SAMPLE) // 2) :][:_SAMPLE])
        areas = [np.count_nonzero(plane) for plane in planes]
        most = _CONTINUES * sum(map(min, pairwise(areas)))
        if sum(np.count_nonzero((a != 0) & (b != 0)) for a, b in pairwise(planes)) <= most:
            continue
        keep_labels = sum(np.count_nonzero((a == b) & (a != 0)) for a, b in pairwise(planes)) > most
        labels = [set(np.unique(plane).tolist()) - {0} for plane in planes]
        change = np.mean([*map(len, labels)]) < 0.8 * len(set().union(*labels)) or min(areas) < max(areas) / 2
        (sure if keep_labels and change else doubtful).append(FileSet(_name(pattern), pattern, members))
        left -= set(members)
    return sure, doubtful


def is_one_stack(folder: Path) -> bool:
    """Whether a folder's pictures are all planes of one series, and not the channels of one plane."""
    files = [*sole_series(folder).values()]
    channels = any(_CHANNEL.search(pattern.name) for pattern in series_among(files))
    return len(files) > 2 and not channels and _is_plane(files[0])


def _name(pattern: Path) -> str:
    name = pattern.name
    ending = next((suffix for suffix in (*MASK_SUFFIXES, ".png") if name.lower().endswith(suffix)), "")
    pieces = _Z_MARK.sub("*", name[: len(name) - len(ending)]).split("*")
    return "_".join(filter(None, (piece.strip(" _-.") for piece in pieces)))


def _is_plane(file: Path) -> bool:
    try:
        return is_plane(open_plane(file))
    except InputError:  # said when it is read
        return False


def _planes(files: list[Path]) -> list[np.ndarray]:
    """The files' labels, with 0 as the background. None unless all are 2D and of one shape."""
    with suppress(InputError):
        shape = open_plane(files[0]).shape
        stacks = [open_plane(file) for file in files] if len(shape) == 2 else []
        if stacks and all(stack.shape == shape for stack in stacks):
            check_voxels((len(files), *shape), str(files[0]))
            planes = [stack.load() for stack in stacks]
            return [np.where(plane == plane.min(), 0, plane) for plane in planes]
    return []
