"""Which Image layer is a raw image of which worm."""

from contextlib import suppress
from typing import Any, NamedTuple

from napari.layers import Image
from napari.viewer import Viewer

from napari_greeda.core.errors import InputError
from napari_greeda.io.pairing import DEFAULT_CHANNEL, pair_images
from napari_greeda.ui.layers import STANDS_FOR, squeezed, users_layers, voxels
from napari_greeda.ui.roster import Cohort, Entry


class Pair(NamedTuple):
    image: Image
    entry: Entry | None
    channel: str


class Images:
    """Pairs by the user's word, or else by name, or else by a shape that only one worm has."""

    def __init__(self, viewer: Viewer, cohort: Cohort) -> None:
        self._viewer, self._cohort = viewer, cohort
        self._by_hand: dict[Any, tuple[Entry | None, str]] = {}

    def set(self, image: Image, entry: Entry | None, channel: str) -> None:
        self._by_hand[image.unique_id] = entry, channel.strip() or DEFAULT_CHANNEL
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
        return [
            Pair(image, *(self._by_hand.get(image.unique_id) or _guess(image, worms))) for image in images
        ]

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

    def by_worm(self) -> dict[str, dict[str, Any]]:
        """`channels`, for those worms of the result that have any."""
        return {name: found for entry, found in self.channels().items() if found for name in entry.names}


def _guess(image: Image, worms: dict[str, Entry]) -> tuple[Entry | None, str]:
    with suppress(InputError):  # a name that fits two worms is left to the user
        for worm, channels in pair_images(list(worms), [image.name]).items():
            return worms[worm], next(iter(channels))
    alike = [entry for entry in worms.values() if _covers(image, _shape(entry))]
    return alike[0] if len(alike) == 1 else None, DEFAULT_CHANNEL


def _shape(entry: Entry) -> tuple[int, ...]:
    layer = entry.layer or (entry.origin if entry.index is None else None)
    return squeezed(voxels(layer).shape) if layer else entry.worm.source.shape if entry.worm else ()


def _covers(image: Image, shape: tuple[int, ...]) -> bool:
    return bool(shape) and voxels(image).shape[: image.ndim][-len(shape) :] == shape
