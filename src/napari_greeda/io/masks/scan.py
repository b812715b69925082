"""One pass over a mask, which measures it, takes its checksum, and refuses what is not a label image."""

import hashlib
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from napari_greeda.core.errors import InputError
from napari_greeda.core.wording import listed
from napari_greeda.io.limits import MAX_NUCLEI
from napari_greeda.io.masks.moments import Moments, Runs, add_runs, find_runs

_BLOCK = 2**20  # voxels; fits the processor's cache, and bounds the scratch memory
_BATCH = 2**14  # runs that are added to the moments at once
_SOLID = 0.5  # the solidity that real nuclei exceed
_SCATTERED = 0.15  # the solidity below which a label is surely not one blob
_VAST = 10  # times the median nucleus
_SEGMENT = (
    "Segment it first (with Cellpose or StarDist, say), so that each nucleus has an integer of its own."
)


class BinaryMaskError(InputError):
    """The mask only tells nuclei from background. `Settings.label_binary` is the way out."""


class Scan(NamedTuple):
    moments: Moments
    checksum: str
    background: int = 0
    notes: tuple[str, ...] = ()
    relabelled: bool = False  # the labels are those of a binary mask's regions

    @property
    def is_binary(self) -> bool:
        return len(self.moments.labels) == 1


def checksum(labels: np.ndarray) -> str:
    """A digest of which voxel has which label, whatever the dtype, byte order or compression."""
    labels = np.squeeze(labels)
    digest = _digest(labels)
    for runs in _runs(labels, "The mask"):
        _update(digest, runs)
    return digest.hexdigest()


def scan(mask: np.ndarray, where: str, pause: Callable[[], None] = lambda: None) -> Scan:
    """Measure a 2D or 3D mask. `pause` is called every few milliseconds, and may raise to stop the work."""
    depth, height, width = (1, *mask.shape)[-3:]
    digest = _digest(mask)
    moments, waiting = None, []
    for runs in _runs(mask, where):
        pause()
        if len(runs.starts) > _BLOCK // 2:
            raise _raw_image(where)
        _update(digest, runs)
        waiting.append(runs)
        if sum(len(block.starts) for block in waiting) > _BATCH:
            moments, waiting = _add(moments, waiting, (depth, height, width), where), []
    if waiting:
        moments = _add(moments, waiting, (depth, height, width), where)
    if moments is None or not len(moments.labels):
        raise InputError(f"{where} has no nuclei: every voxel is 0. Check that the segmentation was saved.")
    return _judge(Scan(moments, digest.hexdigest()), mask, where)


def _runs(mask: np.ndarray, where: str) -> Iterator[Runs]:
    planes = mask.reshape((1, 1, 1, *mask.shape)[-3:])
    depth, height, width = planes.shape
    rows = max(1, _BLOCK // width)
    deep = max(1, rows // height)
    for z in range(0, depth, deep):
        for y in range(0, height, rows):
            runs = find_runs(planes[z : z + deep, y : y + rows].reshape(-1, width), (z * height + y) * width)
            yield runs._replace(values=_ids(runs.values, where))


def _ids(values: np.ndarray, where: str) -> np.ndarray:
    if values.dtype.kind == "f":
        if not np.isfinite(values).all():
            raise InputError(f"{where} has voxels that are NaN or infinite. Set the background to 0.")
        if (values != np.floor(values)).any():
            raise InputError(
                f"{where} holds fractions, so it is a probability map, a raw image, or a mask that was "
                f"resized with interpolation. {_SEGMENT}"
            )
        if float(values.max(initial=0)) > 2 ** (np.finfo(values.dtype).nmant + 1):
            raise InputError(
                f"{where} has ids too large for {values.dtype.name} to tell apart. Save it as integers."
            )
    if values.min(initial=0) < 0:
        raise InputError(
            f"{where} has negative values, such as {int(values.min())}. "
            "Set the background to 0, and give each nucleus a positive integer."
        )
    return values.astype(np.uint64)


def _digest(mask: np.ndarray) -> "hashlib._Hash":
    return hashlib.sha256(np.array(mask.shape, "<u8").tobytes())


def _update(digest: "hashlib._Hash", runs: Runs) -> None:
    digest.update(np.stack(runs, axis=1, dtype="<u8", casting="unsafe").tobytes())


def _add(moments: Moments | None, blocks: list[Runs], shape: tuple[int, int, int], where: str) -> Moments:
    moments = add_runs(moments, Runs(*map(np.concatenate, zip(*blocks, strict=True))), shape)
    if len(moments.labels) > MAX_NUCLEI:
        raise InputError(
            f"{where} has more than {MAX_NUCLEI:,} different values, the limit on nuclei in one worm. "
            "If it is a raw intensity image, segment it first. Otherwise crop it to one specimen."
        )
    return moments


def _judge(found: Scan, mask: np.ndarray, where: str) -> Scan:
    moments = found.moments
    largest = moments.counts.argmax()
    fills = moments.counts.sum() == mask.size and moments.counts[largest] > mask.size / 2
    if fills or _surrounds(moments, int(largest), mask):
        background = int(moments.labels[largest])  # as ilastik and seeded watersheds write it
        if found.is_binary:
            raise InputError(f"{where} has no nuclei: every voxel is {background}. Check the segmentation.")
        moments = Moments(*(np.delete(column, largest, 0) for column in moments))
        note = (
            f"No voxel is 0, so label {background}, which fills most of the image, was taken as background."
        )
        if not fills:
            note = f"Label {background} is vast, and surrounds the others, so it was taken as background."
        found = Scan(moments, found.checksum, background, (note,))
    if found.is_binary:
        return found
    if len(moments.labels) > mask.size / 4:
        raise _raw_image(where)
    # A class such as "border" is denser than a grey level, but there are only a few of them.
    scattered = moments.solidity(mask.ndim) < (_SCATTERED if len(moments.labels) > 10 else _SOLID)
    # By labels and by voxels, since neither a few stray ids nor one huge artefact makes a raw image.
    if scattered.mean() > 0.25 and moments.counts[scattered].sum() > moments.counts.sum() / 2:
        raise _raw_image(where)
    if scattered.any():
        some = listed(moments.labels[scattered].tolist())
        note = (
            f"Some labels lie in pieces far apart ({some}). Each was taken as one nucleus, at its centroid."
        )
        found = found._replace(notes=(*found.notes, note))
    return found


def _surrounds(moments: Moments, row: int, mask: np.ndarray) -> bool:
    """Whether a label is the space between the nuclei, as a background of 1 is once it is padded with 0."""
    others = np.delete(moments.counts, row)
    if not len(others) or moments.counts[row] < max(_VAST * np.median(others), others.sum() / 2):
        return False
    own, inside = mask == int(moments.labels[row]), np.ones(len(others), bool)
    for axis, centres in enumerate(np.delete(moments.centroids(), row, 0).T[-mask.ndim :]):
        reached = np.flatnonzero(own.any(tuple({*range(mask.ndim)} - {axis})))
        inside &= (reached[0] <= centres) & (centres <= reached[-1])
    return bool(inside.mean() > 0.9)


def _raw_image(where: str) -> InputError:
    return InputError(
        f"{where} looks like a raw intensity image or a map of classes, or its planes were labelled one by "
        f"one: its values are scattered instead of each marking one nucleus. {_SEGMENT}"
    )
