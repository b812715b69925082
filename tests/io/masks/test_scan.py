"""What is measured in a label array, whatever kind of array it is."""

import dask.array as da
import numpy as np
import pytest
import zarr
from skimage.measure import regionprops
from small_inputs import CENTROIDS, VOXEL, assert_boxes, boxes, clouds, draw, read, read_all, refused

from napari_greeda.io.cohort.inputs import Input
from napari_greeda.io.masks import scan
from napari_greeda.io.masks.mask_formats import as_labels
from napari_greeda.io.masks.scan import BinaryMaskError, checksum


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("kind", ["u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f2", "f4", "f8"])
def test_every_type_and_byte_order(kind, order):
    mask = boxes(dtype=order + kind)
    worm = read(mask)
    assert_boxes(worm)
    assert worm.source.checksum == checksum(boxes())
    assert as_labels(mask, "worm").dtype == np.dtype("=u2")


@pytest.mark.parametrize(
    "labels", [(3, 700, 65535), (5, 4_000_000_000, 9_000_000_000), (2**53, 2**53 + 1, 2**64 - 1)]
)
def test_ids_with_gaps_or_in_the_billions(labels):
    mask = boxes(labels, np.uint64)
    assert_boxes(read(mask), labels=labels)
    assert np.unique(as_labels(mask, "worm")).tolist() == [0, *labels]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("block", [50, 1500, 2**20])
def test_agrees_with_scikit_image(seed, block, monkeypatch):
    monkeypatch.setattr(scan, "_BLOCK", block)  # less than a row or two, less than a plane or two, and all
    monkeypatch.setattr(scan, "_BATCH", 40)
    rng = np.random.default_rng(seed)
    mask = np.zeros((14, 30, 40), np.int32)
    grid = np.moveaxis(np.indices(mask.shape), 0, -1)
    for label in rng.choice(10_000, 12, replace=False) + 1:  # sheared, touching, and cut by the edges
        shape = np.diag(1 / rng.uniform(2, 5, 3)) + rng.normal(0, 0.05, (3, 3))
        mask[np.linalg.norm((grid - rng.random(3) * mask.shape) @ shape, axis=-1) < 1] = label
    worm = read(mask, voxel_size=VOXEL)
    regions = regionprops(mask, spacing=VOXEL)
    assert worm.labels.tolist() == [region.label for region in regions]
    np.testing.assert_allclose(worm.positions, [region.centroid for region in regions])
    np.testing.assert_allclose(worm.volumes, [region.area for region in regions])
    for radii, region in zip(worm.radii, regions, strict=True):
        covariance = np.cov(region.coords_scaled.T, bias=True) + np.diag(np.square(VOXEL)) / 12
        np.testing.assert_allclose(radii, np.sqrt(5 * np.linalg.eigvalsh(covariance)[::-1]))


def test_radii_are_those_of_the_ellipsoid():
    z, y, x = (np.indices((30, 60, 120)).T - (15, 30, 60)).T * np.array(VOXEL)[:, None, None, None]
    mask = ((z / 4) ** 2 + (y / 6) ** 2 + (x / 9) ** 2 < 1).astype(np.uint8)
    mask[0, 0, 0] = 2
    np.testing.assert_allclose(read(mask, voxel_size=VOXEL).radii[0], (9, 6, 4), rtol=0.01)


def test_a_2d_mask():
    y, x = np.indices((60, 90))
    mask = (((y - 25) / 10) ** 2 + ((x - 40) / 20) ** 2 < 1).astype(np.uint8)
    mask[0, 0] = 2
    worm = read(mask, voxel_size=(7, 0.5, 0.5))
    np.testing.assert_allclose(worm.positions[0], (0, 12.5, 20))
    np.testing.assert_allclose(worm.volumes[0], np.pi * 5 * 10, rtol=0.02)
    np.testing.assert_allclose(worm.radii[0], (10, 5, np.nan), rtol=0.02)


@pytest.mark.parametrize(
    "wrap",
    [
        lambda mask: da.from_array(mask, chunks=(2, 7, 9)),
        lambda mask: zarr.create_array({}, data=mask, chunks=(2, 7, 9)),
        np.asfortranarray,
        lambda mask: np.repeat(mask, 2, axis=2)[..., ::2],
        lambda mask: mask[None, :, None, :, :, None],
        lambda mask: np.broadcast_to(mask, mask.shape),
    ],
    ids=["dask", "zarr", "fortran", "strided", "axes of length one", "read-only"],
)
def test_kinds_of_array(wrap):
    assert_boxes(read(wrap(boxes())))


def test_a_stack_has_a_worm_at_each_index():
    first, second = read_all(da.stack([boxes(), boxes((4, 5, 6))]))
    assert_boxes(first)
    assert_boxes(second, labels=(4, 5, 6))
    assert (second.name, second.source.index) == ("worm1", 1)
    refused(Input("late", data=boxes()[None], index=1), "no worm at index 1")


def test_a_lazy_array_that_fails_is_named():
    def fail(block):
        raise ValueError("shapes differ")

    refused(da.from_array(boxes()).map_blocks(fail, meta=boxes()), "shapes differ")


def test_checksum_notices_one_voxel_a_new_id_and_a_new_shape():
    painted = boxes()
    painted[0, 0, 0] = 1
    masks = boxes(), painted, boxes((1, 2, 4)), np.pad(boxes(), ((0, 1), (0, 0), (0, 0)))
    assert len(set(map(checksum, masks))) == 4


@pytest.mark.parametrize("binary", [boxes() > 0, boxes((255, 255, 255), np.uint8), (boxes() > 0) + 1])
def test_a_binary_mask_is_labelled_only_on_request(binary):
    assert isinstance(refused(binary, "binary", "--label-binary"), BinaryMaskError)
    worm = read(binary, label_binary=True)
    assert_boxes(worm)
    assert any("connected region" in note for note in worm.notes)
    assert worm.source.checksum == checksum(binary)
    np.testing.assert_array_equal(as_labels(binary, "worm", label_binary=True), boxes())


def test_a_background_that_is_not_zero():
    worm = read(boxes() + 1)
    assert_boxes(worm, labels=(2, 3, 4))
    assert any("label 1" in note and "background" in note for note in worm.notes)
    np.testing.assert_array_equal(as_labels(boxes() + 1, "worm"), boxes((2, 3, 4)))


def test_a_label_in_two_places_gets_a_note():
    mask = draw(clouds()[0])
    far = read(mask).positions[:, 2].argsort()[[0, -1]] + 1
    mask[mask == far[0]] = far[1]
    assert any(f"pieces far apart ({far[1]})" in note for note in read(mask).notes)


def glow():
    grid = np.moveaxis(np.indices((24, 80, 104)), 0, -1)
    return sum(np.exp(-((grid - centre * 4) ** 2).sum(-1) / 50) for centre in CENTROIDS)


NOISE = np.random.default_rng(0)


@pytest.mark.parametrize(
    ("mask", "cause"),
    [
        (np.zeros((4, 9, 9), np.uint8), "no nuclei"),
        (np.full((4, 9, 9), 7), "no nuclei"),
        (glow().astype(np.float32), "probability map"),
        ((glow() * 255).astype(np.uint8), "raw intensity image"),
        (NOISE.poisson(100 + glow() * 3000).astype(np.uint16), "raw intensity image"),
        (NOISE.poisson(glow() * 200).astype(np.float32), "raw intensity image"),
        (NOISE.integers(0, 4096, (8, 400, 400), np.uint16), "raw intensity image"),
        (NOISE.integers(0, 65535, (6, 20, 26), np.uint16), "raw intensity image"),
        (np.digitize(glow(), [0.2, 0.5]), "map of classes"),
        (boxes((1, 2, np.nan), float), "NaN"),
        (boxes((1, 2, -3), np.int16), "negative"),
        (boxes((1, 2, 3e9), np.float32), "too large for float32"),
        (boxes(dtype=complex), "complex"),
        (np.arange(9), "not an image"),
        (np.zeros((0, 9, 9), int), "not an image"),
        (np.stack([boxes(), boxes()]), "4 axes"),
    ],
)
def test_what_is_not_a_label_mask_is_refused(mask, cause):
    refused(mask, cause)


@pytest.mark.parametrize("planes", [slice(None), 3])
def test_a_background_of_1_that_was_padded_with_0(planes):
    worm = read(np.pad(boxes()[planes] + 1, 2))
    assert worm.labels.tolist() == [2, 3, 4]
    assert "Label 1 is vast" in " ".join(worm.notes)


def test_a_large_nucleus_beside_the_others_is_no_background():
    assert len(read(np.concatenate([boxes(), np.full_like(boxes(), 9)], 2))) == 4


def test_an_inverted_binary_mask():
    worm = read(np.uint8(255) * (boxes() == 0), label_binary=True)
    assert_boxes(worm)
    assert "inverted" in " ".join(worm.notes)
