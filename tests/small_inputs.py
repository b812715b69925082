"""Small simulated masks and tables for the tests of reading, and shortcuts for reading them."""

from pathlib import Path

import numpy as np
import pytest
import tifffile

from napari_greeda import InputError, Settings, job
from napari_greeda.core.progress import finish
from napari_greeda.io.cohort.arrays import as_inputs
from napari_greeda.io.cohort.inputs import Input
from napari_greeda.io.masks.mask_formats import as_labels, open_mask

VOXEL = (0.5, 0.25, 0.2)
CENTROIDS = np.array([[1.5, 3, 4], [3, 8.5, 12], [4, 14, 21.5]])  # of `boxes`, in voxels
COUNTS = np.array([4 * 3 * 5, 5 * 4 * 5, 3 * 5 * 4])


def boxes(labels=(1, 2, 3), dtype=np.uint16):
    """Three box-shaped nuclei."""
    mask = np.zeros((6, 20, 26), dtype)
    mask[0:4, 2:5, 2:7], mask[1:6, 7:11, 10:15], mask[3:6, 12:17, 20:24] = labels
    return mask


def write_mask(path, mask, voxel=VOXEL, unit="um", axes="ZYX"):
    path.parent.mkdir(parents=True, exist_ok=True)
    metadata = {"axes": axes, "spacing": voxel[0], "unit": unit}
    tifffile.imwrite(path, mask, imagej=True, resolution=(1 / voxel[2], 1 / voxel[1]), metadata=metadata)
    return path


def write_points(path, points, **columns):
    path.parent.mkdir(parents=True, exist_ok=True)
    table = {"label": range(1, len(points) + 1), **dict(zip("zyx", points.T, strict=True)), **columns}
    rows = [table, *zip(*table.values(), strict=True)]
    path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows), encoding="utf-8")
    return path


def clouds(worms=3, nuclei=60, seed=0):
    """A tapering rod of well-spaced nuclei, jittered. The same row is the same cell in every worm."""
    rng = np.random.default_rng(seed)
    points = np.empty((0, 3))
    while len(points) < nuclei:
        x = rng.random() ** 1.5
        point = np.array([*rng.uniform(-1, 1, 2) * (5, 8) * (1 - x / 2), x * nuclei * 1.5])
        if np.linalg.norm(points - point, axis=1).min(initial=9) > 3.5:
            points = np.vstack([points, point])
    return [points + rng.normal(0, 0.1, points.shape) + (8, 11, 3) for _ in range(worms)]


def draw(points):
    """A mask with a small cube at each point, labelled from 1."""
    mask = np.zeros(np.ceil(points.max(0) * 2 + 3).astype(int), np.uint16)
    for label, (z, y, x) in enumerate(np.round(points * 2).astype(int), 1):
        mask[z - 1 : z + 2, y - 1 : y + 2, x - 1 : x + 2] = label
    return mask


def read_all(given, **options):
    return finish(job.read(as_inputs(given), Settings(**options)))


def read(given, **options):
    (worm,) = read_all([given], **options)
    return worm


def read_labels(path):
    return as_labels(open_mask(path), str(path))


def refused(given, *phrases, **options):
    """Reading must fail with a message that has the file's name and each phrase."""
    with pytest.raises(InputError) as caught:
        read(given, **options)
    for phrase in (given.name if isinstance(given, Path | Input) else "worm0", *phrases):
        assert phrase in str(caught.value)
    return caught.value


def assert_boxes(worm, voxel=(1, 1, 1), labels=(1, 2, 3)):
    assert worm.labels.tolist() == list(labels)
    np.testing.assert_allclose(worm.positions, CENTROIDS * voxel, rtol=1e-6)
    np.testing.assert_allclose(worm.volumes, COUNTS * np.prod(voxel), rtol=1e-6)
