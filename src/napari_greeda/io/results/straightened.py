"""The straightened masks and images of an export: one grid for all worms, so that they can be stacked."""

import os
from collections.abc import Callable, Mapping
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from napari_greeda.core.errors import InputError
from napari_greeda.core.result import Result
from napari_greeda.core.wording import listed
from napari_greeda.core.worm import Worm
from napari_greeda.core.worm_match import UNMATCHED, WormMatch
from napari_greeda.io.cohort.strays import EXPORT_SOFTWARE
from napari_greeda.io.escaping import file_stems
from napari_greeda.io.masks.imagej import write_imagej
from napari_greeda.io.masks.mask_formats import is_there
from napari_greeda.io.masks.matched_masks import has_mask, matched_mask
from napari_greeda.io.masks.straightening import Straightener, channel_types, channels_of
from napari_greeda.matching.straight_frame import straight_frame, stretch_of


def straightened_files(
    result: Result,
    folder: Path,
    *,
    masks: Mapping[str, Any],
    images: Mapping[str, Mapping[str, Any]],
    min_confidence: float = 0.0,
) -> dict[Path, Callable[[Path], None]]:
    """The files `WORM.tif` and `WORM_CHANNEL.tif`, each with the function that writes it to a given path.

    `masks` and `images` go by `Worm.file_name`, and the images then by channel. Nothing is read until a
    function is called.
    """
    wholes = result.whole_files()
    if strangers := [name for name in images if name not in wholes]:
        raise InputError(
            f"There are images for {listed(strangers)}, but the worms are {listed(result.worms)}."
        )
    matches = [match for match in result.matches if has_mask(wholes[match.worm.file_name], masks)]
    if not matches:
        raise InputError(
            "There is no mask to straighten, as no worm was read from one. Export the tables alone."
        )
    frame = straight_frame(result)
    unit = _unit(matches)

    def write(path: Path, data: np.ndarray) -> None:
        write_imagej(path, data[0] if len(data) == 1 else data, (frame.step,) * 3, unit, EXPORT_SOFTWARE)

    def write_mask(match: WormMatch, path: Path) -> None:
        mask = matched_mask(wholes[match.worm.file_name], masks, label_binary=result.settings.label_binary)
        cells = np.append(0, np.where(match.confidence < min_confidence, UNMATCHED, match.cells))
        cells = cells.astype(np.uint16 if cells.max() < 2**16 else np.float32)  # ImageJ has no wider integer
        write(path, cells[Straightener(match, frame).nuclei(mask)])

    @lru_cache(1)  # the channels of one image are written one after another
    def channels(match: WormMatch, name: str) -> dict[str, np.ndarray]:
        return channels_of(images[match.worm.file_name][name], name, match.worm)

    def write_channel(match: WormMatch, name: str, channel: str, path: Path) -> None:
        write(path, Straightener(match, frame).image(channels(match, name)[channel]))

    # The masks come first, so that they keep their names should an image's be the same.
    files = [(match.worm.name, partial(write_mask, match)) for match in matches]
    for match in matches:
        for name, image in images.get(match.worm.file_name, {}).items():
            _check_there(image, match.worm)
            for channel in channel_types(image, name, match.worm):
                files.append((f"{match.worm.name}_{channel}", partial(write_channel, match, name, channel)))
    stems = file_stems(stem for stem, _ in files)
    return {folder / f"{stem}.tif": writer for stem, (_, writer) in zip(stems, files, strict=True)}


def _check_there(image: Any, worm: Worm) -> None:
    if isinstance(image, str | os.PathLike) and not is_there(image):
        raise InputError(
            f"{image}, an image of {worm.name}, is missing. "
            "Put it back, or say where the images are (--images)."
        )


def _unit(matches: list[WormMatch]) -> str:
    """The frame has the unit of the worms that it leaves at about their size."""
    kept = [match.worm.source.unit for match in matches[:25] if 0.7 < stretch_of(match) < 1.4]
    return max(kept, key=kept.count, default="")
