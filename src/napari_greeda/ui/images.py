"""Which Image layer is a raw image of which worm."""

import math
import os
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from napari.layers import Image
from napari.viewer import Viewer

from napari_greeda.core.errors import InputError
from napari_greeda.io.masks.mask_formats import is_there
from napari_greeda.io.masks.matched_masks import open_image
from napari_greeda.io.pairing import DEFAULT_CHANNEL, pair_images
from napari_greeda.ui.layers import STANDS_FOR, file_of, squeezed, users_layers, voxels
from napari_greeda.ui.roster import Cohort, Entry


class Pair(NamedTuple):
    image: Image
    entry: Entry | None
    channel: str


class _Named(NamedTuple):
    """A pair, with the names that it was found by."""

    entry: Entry
    channel: str
    title: str
    image_name: str


class Memory(NamedTuple):
    """What is known of each image, by the id of its layer."""

    by_hand: dict[Any, tuple[Entry | None, str]]
    by_name: dict[Any, _Named]


class Images:
    """Pairs by the user's word, or else by name, or else by a shape that only one worm has.

    A pair that was found by name outlasts the renaming of either layer.
    """

    def __init__(self, viewer: Viewer, cohort: Cohort) -> None:
        self._viewer, self._cohort = viewer, cohort
        self.memory = Memory({}, {})

    def set(self, image: Image, entry: Entry | None, channel: str) -> None:
        self.memory.by_hand[image.unique_id] = entry, channel.strip() or DEFAULT_CHANNEL
        self._cohort.changed.emit()

    def pairs(self) -> list[Pair]:
        worms = {entry.title: entry for entry in self._cohort.entries if entry.chosen or entry.worm}
        masks = [entry.origin for entry in worms.values()]
        split = {layer.metadata.get(STANDS_FOR) for layer in self._viewer.layers}
        images = [
            i
            for i in users_layers(self._viewer)
            if isinstance(i, Image) and i not in masks and i.unique_id not in split
        ]
        by_hand = self.memory.by_hand
        return [Pair(image, *(by_hand.get(image.unique_id) or self._guess(image, worms))) for image in images]

    def _guess(self, image: Image, worms: dict[str, Entry]) -> tuple[Entry | None, str]:
        known = self.memory.by_name.get(image.unique_id)
        if known and known.entry not in worms.values():
            known = None
        if known and known.image_name == image.name and known.title != known.entry.title:
            return known.entry, known.channel
        for names in (worms, {entry.name: entry for entry in worms.values()}):
            with suppress(InputError):  # a name that fits two worms is left to the user
                for name, channels in pair_images(list(names), [image.name]).items():
                    entry, channel = names[name], next(iter(channels))
                    self.memory.by_name[image.unique_id] = _Named(entry, channel, entry.title, image.name)
                    return entry, channel
        if known:
            return known.entry, known.channel
        alike = [entry for entry in worms.values() if _covers(image, _shape(entry))]
        return alike[0] if len(alike) == 1 else None, DEFAULT_CHANNEL

    def layers(self) -> dict[str, list[Image]]:
        """By matched worm, the images that lie voxel on voxel with its mask."""
        found: dict[str, list[Image]] = {}
        for image, entry, _ in self.pairs():
            if entry and entry.layer and _covers(image, _shape(entry)):
                for name in entry.names:
                    found.setdefault(name, []).append(image)
        return found

    def channels(self) -> dict[Entry, dict[str, Any]]:
        """The arrays and files to measure for each worm."""
        found: dict[Entry, dict[str, Any]] = {e: dict(e.image_files) for e in self._cohort.entries}
        for image, entry, channel in self.pairs():
            if entry in found:
                taken = channel in found[entry] and channel not in entry.image_files
                found[entry][image.name if taken else channel] = voxels(image)
        return found

    def columns(self) -> list[str]:
        """What measuring would call the channels, going by the first worm that has each image."""
        found: dict[str, list[str]] = {}
        for entry, images in self.channels().items():
            for channel, image in images.items():
                if channel not in found:
                    number = _channel_count(image, _shape(entry))
                    found[channel] = (
                        [f"{channel}_{k + 1}" for k in range(number)] if number > 1 else [channel]
                    )
        return [column for columns in found.values() for column in columns]

    def files(self) -> tuple[dict[str, dict[str, str]], list[str]]:
        """For `Result.images`, and the names of the paired layers that no file holds."""
        entries = [entry for entry in self._cohort.entries if entry.worm]
        found = {
            entry.name: {c: os.path.abspath(p) for c, p in entry.image_files.items()} for entry in entries
        }
        loose = []
        for image, entry, channel in self.pairs():
            if entry and entry.worm:
                if (path := file_of(image)) is None:
                    loose.append(image.name)
                # napari may have made a layer of each channel of one file.
                elif os.path.abspath(path) not in found[entry.name].values():
                    found[entry.name][channel] = os.path.abspath(path)
        return {name: files for name, files in found.items() if files}, loose

    def restore(self, files: dict[Entry, dict[str, str]]) -> list[str]:
        """Pair the images of a saved result again, as layers or files. Returns the names of missing ones."""
        layers = {os.path.realpath(file): p.image for p in self.pairs() if (file := file_of(p.image))}
        missing = []
        for entry, channels in files.items():
            for channel, path in channels.items():
                if image := layers.get(os.path.realpath(path)):
                    self.memory.by_hand[image.unique_id] = entry, channel
                elif is_there(path):
                    entry.image_files[channel] = Path(path)
                else:
                    missing.append(Path(path).name)
        return missing

    def by_worm(self) -> dict[str, dict[str, Any]]:
        """`channels`, for those worms of the result that have any."""
        return {name: found for entry, found in self.channels().items() if found for name in entry.names}


def _shape(entry: Entry) -> tuple[int, ...]:
    layer = entry.layer or (entry.origin if entry.index is None else None)
    return squeezed(voxels(layer).shape) if layer else entry.worm.source.shape if entry.worm else ()


def _channel_count(image: Any, mask: tuple[int, ...]) -> int:
    with suppress(InputError):
        return math.prod(open_image(image, "The image", raw=True)[0].shape) // math.prod(mask) if mask else 1
    return 1


def _covers(image: Image, shape: tuple[int, ...]) -> bool:
    return bool(shape) and voxels(image).shape[: image.ndim][-len(shape) :] == shape
