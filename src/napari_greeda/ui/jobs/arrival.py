"""Making layers of what a job has read. napari takes a while over each, so a yield lets the window draw."""

import os
from collections.abc import Iterator, Sequence

from napari.layers import Image, Labels
from napari.viewer import Viewer

from napari_greeda.core.units import microns
from napari_greeda.ui.images import Images
from napari_greeda.ui.jobs.opening import Loaded, RawImage
from napari_greeda.ui.layers import RAW, STANDS_FOR, file_of, users_layers, voxels
from napari_greeda.ui.roster import Cohort
from napari_greeda.ui.roster.entry import Entry

_CHANNEL_COLOURS = {"red": "red", "green": "green", "blue": "blue"}


def add_masks(viewer: Viewer, cohort: Cohort, loaded: Sequence[Loaded]) -> Iterator[None]:
    for item in loaded:
        entry = item.entry
        if entry not in cohort.entries:  # the user has deleted its layer meanwhile
            continue
        yield from _split_images(viewer, cohort, entry)
        replacing = _is_same_mask(item)
        layer = _converted(item) if replacing else _mask_layer(item)
        yield
        if entry in cohort.entries:
            cohort.show_in(entry, layer, beside=replacing)
            yield
            if replacing:
                cohort.replace_origin(entry)
                yield


def add_images(viewer: Viewer, images: Images, raw: Sequence[RawImage]) -> Iterator[None]:
    for entry, channel, path, data in raw:
        if (mask := entry.layer) is None:
            continue
        channels = data.ndim - mask.ndim
        layer = Image(
            data,
            name=f"{entry.title} {channel}",
            scale=(*[1] * channels, *mask.scale),
            units=(*mask.units[-1:] * channels, *mask.units),
            colormap=_CHANNEL_COLOURS.get(channel.lower(), "gray"),
            metadata={"path": os.fspath(path), RAW: True},
            rgb=False,
        )
        viewer.layers.insert(viewer.layers.index(mask), layer)
        images.set(layer, entry, channel)
        yield


def _is_same_mask(item: Loaded) -> bool:
    """Whether napari opened just these labels as an Image, as it does with most TIFFs."""
    entry = item.entry
    plain = isinstance(entry.origin, Image) and entry.file is None and entry.index is None
    return plain and not item.relabelled and voxels(entry.origin).shape == item.data.shape


def _converted(item: Loaded) -> Labels:
    """As napari's own Convert to Labels makes it."""
    image = item.entry.origin
    assert image is not None
    kept = ("scale", "translate", "rotate", "shear", "units", "visible")
    place = {name: getattr(image, name) for name in kept} | {"affine": image.affine.affine_matrix}
    path = {"path": os.fspath(file)} if (file := file_of(image)) else {}
    return Labels(item.data, name=f"{image.name} labels", metadata=image.metadata | path, **place)


def _mask_layer(item: Loaded) -> Labels:
    entry, ndim = item.entry, item.data.ndim
    size, unit, _ = entry.calibration
    if entry.origin and not microns(entry.origin.units[-1]):
        unit = ""  # napari warns of layers in pixels beside layers in microns
    is_file = entry.file and entry.file.data is None and not item.relabelled
    return Labels(
        item.data,
        name=entry.title + " labels" * bool(entry.origin and entry.title == entry.origin.name),
        scale=(size or (1, 1, 1))[-ndim:],
        units=[unit or "pixel"] * ndim,
        metadata={"path": str(entry.file.address)} if is_file and entry.file else {},
    )


def _split_images(viewer: Viewer, cohort: Cohort, entry: Entry) -> Iterator[None]:
    """Give a worm from a stack of masks its part of each stack of images."""
    if entry.origin is None or entry.index is None:
        return
    index, shape = entry.index, voxels(entry.origin).shape
    masks = [other.origin for other in cohort.chosen]
    for image in [layer for layer in users_layers(viewer) if isinstance(layer, Image) and layer not in masks]:
        name = f"{entry.title} {image.name}"
        if voxels(image).shape == shape and name not in viewer.layers:
            look = {"colormap": image.colormap, "contrast_limits": image.contrast_limits}
            viewer.add_layer(
                Image(voxels(image)[index], name=name, metadata={STANDS_FOR: image.unique_id}, **look)
            )
            yield
