"""Straightening, on worms whose true frame is known."""

from dataclasses import replace

import numpy as np
import pytest
import tifffile
from made_results import match_of
from scipy.ndimage import center_of_mass
from scipy.spatial.transform import Rotation

from napari_greeda.cli import main
from napari_greeda.core.body_map import BodyMap
from napari_greeda.core.errors import InputError
from napari_greeda.core.result import Result
from napari_greeda.core.settings import Settings
from napari_greeda.core.worm import Source, Worm
from napari_greeda.io.masks.scan import checksum
from napari_greeda.io.masks.straightening import Straightener, as_balls
from napari_greeda.io.results.export import export
from napari_greeda.io.results.saved import save
from napari_greeda.matching.straight_frame import straight_frame, upright

VOXEL = np.array([0.7, 0.5, 0.5])
# Four rows of nuclei, named as the body-wall muscles are.
NAMES = [f"{side}{number}" for number in range(30) for side in ("DL", "DR", "VL", "VR")]
BODY = np.array([(z, y, x) for x in range(0, 120, 4) for y in (-2, 2) for z in (2, -2)], float)
BODY += np.random.default_rng(0).uniform(-0.4, 0.4, BODY.shape)


def curved(points, heading):
    along = np.linspace(-20, 140, 3201)
    centre = np.cumsum(np.exp(1j * heading(along))) * 0.05
    z, y, x = points.T
    flat = np.interp(x, along, centre) + 1j * y * np.exp(1j * heading(x))
    return np.column_stack([z, flat.imag, flat.real])


def twisted(points):
    section = (points[:, 0] + 1j * points[:, 1]) * np.exp(1j * points[:, 2] / 35)
    return np.column_stack([section.real, section.imag, points[:, 2]])


def folded(points):
    return curved(points, lambda x: np.pi * np.clip((x - 50) / 17, 0, 1))


SHAPES = {
    "folded": (BODY, folded),
    "ring": (BODY, lambda points: curved(points, lambda x: x / 20)),
    "twisted": (BODY, twisted),
    "mirrored": (BODY, lambda points: folded(points) * [-1, 1, 1]),
    "cropped": (BODY[40:90], folded),
    "flat": (BODY[::2] * [0, 1, 1], folded),
    "compact": (BODY[:12], Rotation.from_rotvec([1, 0.5, 2]).apply),
}


def imaged(name, aligned, shape):
    """A match, its mask of balls, and its map from the frame into that mask."""
    corner = shape(aligned).min(0) - 3 * np.array([aligned[:, 0].any(), 1, 1])
    positions, labels = shape(aligned) - corner, 1000 + 3 * np.arange(len(aligned))
    mask = np.zeros((positions.max(0) / VOXEL + [6 * aligned[:, 0].any() + 1, 7, 7]).astype(int), np.uint16)
    around = np.argwhere(np.ones((7, 7, 7))) - 3
    for label, centre in zip(labels, positions, strict=True):
        voxels = np.rint(centre / VOXEL).astype(int) + around
        ball = (np.linalg.norm(voxels * VOXEL - centre, axis=1) < 1.3) & (
            (voxels >= 0) & (voxels < mask.shape)
        ).all(1)
        mask[tuple(voxels[ball].T)] = label
    mask = mask.squeeze()
    source = Source("mask", None, None, checksum(mask), mask.shape, tuple(VOXEL), "um")
    worm = Worm(
        name, labels, positions, np.full(len(labels), 9.0), np.full((len(labels), 3), 1.3), source=source
    )
    match = replace(
        match_of(worm, np.arange(len(labels)) + 1), aligned=aligned, confidence=np.ones(len(labels))
    )
    return match, mask, lambda points: shape(points) - corner


def centres(volume, count, frame):
    return frame.origin + frame.step * np.array(center_of_mass(volume > 0, volume, np.arange(count) + 1))


@pytest.mark.parametrize("shape", SHAPES)
def test_every_nucleus_comes_to_its_place_in_the_frame(shape):
    match, mask, truth = imaged("a", *SHAPES[shape])
    between = (match.aligned[1:] + match.aligned[:-1]) / 2
    assert np.linalg.norm(BodyMap(match)(between) - truth(between), axis=1).max() < 0.7  # half a radius

    frame = straight_frame(Result([match], Settings()))
    straightener = Straightener(match, frame)
    rows = straightener.nuclei(mask)
    assert np.array_equal(straightener.nuclei(np.asfortranarray(mask)), rows)
    # A second copy, from the other half of a folded worm, would pull a nucleus's centre away.
    assert np.abs(centres(rows, len(match.worm), frame) - match.aligned).max() < 0.5
    voxels = tuple(frame.voxels_of(match.aligned).T)
    assert straightener.image(mask.astype(float))[voxels] == pytest.approx(match.worm.labels, rel=0.25)
    assert (frame.shape[0] == 1) == (shape == "flat")


def test_debris_and_a_few_misplaced_nuclei_do_not_bend_the_map():
    match, _, truth = imaged("a", BODY, folded)
    match.worm.positions[[5, 70]] += 15
    match.worm.positions[30:50:2] -= 40
    match.cells[30:50:2] = 0
    assert np.linalg.norm(BodyMap(match)(BODY) - truth(BODY), axis=1).max() < 1  # within each nucleus


@pytest.mark.parametrize("count", [1, 2, 3, 5])
def test_a_handful_of_nuclei_is_enough(count):
    match, mask, _ = imaged("a", BODY[:count], lambda points: points)
    frame = straight_frame(Result([match], Settings()))
    assert set(np.unique(Straightener(match, frame).nuclei(mask))) == set(range(count + 1))


@pytest.mark.parametrize("degrees", [0, 90, 180, -120])
def test_dorsal_is_up_where_the_names_tell(degrees):
    rolled = Rotation.from_rotvec([0, 0, degrees], degrees=True).apply(BODY)
    match, mask, _ = imaged("a", rolled, twisted)
    assert np.array_equal(upright(Result([match], Settings())), np.eye(3))
    frame = straight_frame(Result([match], Settings(), dict(enumerate(NAMES, 1))))
    assert np.abs(centres(Straightener(match, frame).nuclei(mask), 120, frame) - BODY).max() < 0.5
    assert np.abs(centres(as_balls(BODY, match.worm.volumes, frame), 120, frame) - BODY).max() < 0.3


def test_exported_worms_share_a_grid_and_are_numbered_by_cell(tmp_path):
    (a, mask_a, _), (b, mask_b, _) = imaged("a", BODY, folded), imaged("b", BODY[8:], twisted)
    b.cells += 8
    b.confidence[0] = 0.1
    result, masks = Result([a, b], Settings()), {"a": mask_a, "b": mask_b}
    images = {"b": {"gfp": np.stack([mask_b > 0, mask_b == 0]).astype(np.uint8) * 200}}
    paths = export(result, tmp_path, straightened=True, masks=masks, images=images, min_confidence=0.5)
    files = [path for path in paths if path.parent == tmp_path / "straightened"]
    assert [path.name for path in files] == ["a.tif", "b.tif", "b_gfp_1.tif", "b_gfp_2.tif"]
    first, second, bright, dark = map(tifffile.imread, files)
    voxels = tuple(straight_frame(result).voxels_of(BODY).T)
    assert first[voxels].tolist() == list(range(1, 121))
    assert second[voxels].tolist() == [0] * 9 + list(range(10, 121))
    assert bright[voxels][8:].min() > 150 > 50 > dark[voxels][8:].max()
    with tifffile.TiffFile(files[1]) as file:
        assert (file.imagej_metadata["spacing"], file.imagej_metadata["unit"]) == (0.5, "um")

    result.images = {"a": {"gfp": str(tmp_path / "gone.tif")}}
    with pytest.raises(InputError, match=r"gone\.tif, an image of a, is missing"):
        export(result, tmp_path, straightened=True, masks=masks)
    with pytest.raises(InputError, match="no mask to straighten"):
        export(result, tmp_path, straightened=True)


def test_the_command_straightens_each_animal_of_a_file_with_the_measured_image(tmp_path, capsys):
    match, mask, _ = imaged("field", BODY, folded)
    tifffile.imwrite(tmp_path / "field.tif", mask)
    tifffile.imwrite(tmp_path / "field gfp.tif", mask * 2)
    whole = replace(match.worm, source=replace(match.worm.source, path=str(tmp_path / "field.tif")))
    halves = np.arange(60), np.arange(60, 120)
    matches = [
        replace(
            match_of(whole.as_animal(number, rows), np.arange(60) + 1),
            aligned=BODY[rows] - [0, 0, rows[0]],
            confidence=np.ones(60),
        )
        for number, rows in enumerate(halves, 1)
    ]
    result = Result(matches, Settings(), images={"field": {"gfp": str(tmp_path / "field gfp.tif")}})
    save(result, tmp_path / "result")
    assert main(["export", str(tmp_path / "result"), "-o", str(tmp_path / "out"), "--straightened"]) == 0
    assert "Wrote 4 straightened masks and images" in capsys.readouterr().out
    frame = straight_frame(result)
    for animal in matches:
        voxels, stem = (
            tuple(frame.voxels_of(animal.aligned).T),
            f"{tmp_path}/out/straightened/{animal.worm.name}",
        )
        assert tifffile.imread(f"{stem}.tif")[voxels].tolist() == animal.cells.tolist()
        assert tifffile.imread(f"{stem}_gfp.tif")[voxels] == pytest.approx(2 * animal.worm.labels, rel=0.25)
