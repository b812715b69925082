"""Adding the intensities of raw images to a result, and keeping them true when a mask is repainted."""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from napari_greeda.core.carry_over import fits_earlier_images, unchanged_rows
from napari_greeda.core.errors import InputError
from napari_greeda.core.progress import Progress, Steps, finish
from napari_greeda.core.result import Result
from napari_greeda.core.worm import Worm
from napari_greeda.io.atomic import PathLike
from napari_greeda.io.masks.intensity import with_intensities
from napari_greeda.io.masks.matched_masks import matched_mask
from napari_greeda.io.pairing import DEFAULT_CHANNEL, find_images


def measure(
    result: Result,
    images: PathLike | Iterable[PathLike] | Mapping[str, Any],
    *,
    masks: Mapping[str, Any] | None = None,
) -> list[str]:
    """Add each nucleus's mean intensities to a result, and return the names of these columns.

    `images` is files or folders of files named after the worms, or maps a worm's name to its image (a path
    or an array) or to several by channel name. `masks` gives, by name, those that were matched as arrays.
    An image is measured in every animal of its mask.
    """
    return finish(measure_steps(result, images_by_channel(result, images), masks=masks))


def images_by_channel(result: Result, images: Any) -> dict[str, Mapping[str, Any]]:
    """`images`, in any of the forms that `measure` takes, as {worm or file: {channel: image}}."""
    if not isinstance(images, Mapping):
        paths = [images] if isinstance(images, str | os.PathLike) else images
        files = result.whole_files()
        images = find_images([*files], paths, exclude=[worm.source.address for worm in files.values()])
    return {name: one if isinstance(one, Mapping) else {DEFAULT_CHANNEL: one} for name, one in images.items()}


def measure_steps(
    result: Result, images: Mapping[str, Mapping[str, Any]], *, masks: Mapping[str, Any] | None = None
) -> Steps[list[str]]:
    """`measure`, with progress. The result changes only once every worm is measured."""
    by_file: dict[str, dict[str, Any]] = {}
    for name, channels in images.items():
        by_file.setdefault(result.file_name(name), {}).update(channels)
    files, masks = result.whole_files(), result.by_file(masks or {})
    done = []
    for index, (name, channels) in enumerate(by_file.items()):
        yield Progress("Measuring the images", index / len(by_file))
        done.append(_measured(files[name], masks, channels, result.settings.label_binary))
    for whole in done:
        for match in result.matches_in(whole.name):
            rows = unchanged_rows(match.worm, whole)
            match.worm = _with(match.worm, whole, whole.measurements, rows)
        remember_images(result, whole.name, by_file[whole.name])
    return list(dict.fromkeys(column for whole in done for column in whole.measurements))


def remember_images(result: Result, file_name: str, channels: Mapping[str, Any]) -> None:
    """Note the files that were measured. An array replaces an earlier file of its channel, with none."""
    known = {**result.images.pop(file_name, {}), **channels}
    paths = {
        str(k): os.path.abspath(image) for k, image in known.items() if isinstance(image, str | os.PathLike)
    }
    if paths:
        result.images[file_name] = paths


def measured_again(
    worm: Worm, earlier: Worm, images: Mapping[str, str], mask: Any, *, label_binary: bool
) -> Worm:
    """A repainted worm, with what the earlier one had measured in those `images` that are still at hand."""
    lacking = earlier.measurements.keys() - worm.measurements.keys()
    if (
        not lacking
        or worm.source.checksum == earlier.source.checksum
        or not fits_earlier_images(worm, earlier)
    ):
        return worm
    masks = {} if mask is None else {worm.name: mask}
    for channel, path in images.items():
        with suppress(InputError):  # its columns are then carried over, with a note on the changed nuclei
            fresh = _measured(worm, masks, {channel: path}, label_binary)
            if columns := [name for name in fresh.measurements if name in lacking]:
                note = f"Its mask has changed, so it was measured again in {os.path.basename(path)}."
                worm = _with(replace(worm, notes=(*worm.notes, note)), fresh, columns, slice(None))
    return worm


def _measured(worm: Worm, masks: Mapping[str, Any], channels: Mapping[str, Any], label_binary: bool) -> Worm:
    """A whole file with no measurements but those of these images."""
    return with_intensities(worm, matched_mask(worm, masks, label_binary=label_binary), channels)


def _with(worm: Worm, measured: Worm, columns: Iterable[str], rows: Any) -> Worm:
    values = {name: measured.measurements[name][rows] for name in columns}
    levels = {name: level for name, level in measured.backgrounds.items() if name in values}
    return replace(worm, measurements=worm.measurements | values, backgrounds=worm.backgrounds | levels)
