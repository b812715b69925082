"""Mask files as they are really saved, and their voxel sizes."""

import pickle

import numpy as np
import pytest
import tifffile
from small_inputs import VOXEL, assert_boxes, boxes, read, read_all, read_labels, refused, write_mask

from napari_greeda import InputError
from napari_greeda.core.units import microns
from napari_greeda.io.cohort.inputs import Input
from napari_greeda.io.cohort.one_worm import current_checksum


def plane_by_plane(path, mask, **options):
    with tifffile.TiffWriter(path) as writer:
        for plane in mask:
            writer.write(plane, **options)


def appended(path, mask):
    for plane in mask:
        tifffile.imwrite(path, plane, append=True)


def with_thumbnail(path, mask):
    with tifffile.TiffWriter(path) as writer:
        writer.write(mask)
        writer.write(mask[0, ::2, ::2], subfiletype=1)


def pyramid(path, mask):
    with tifffile.TiffWriter(path, ome=True) as writer:
        writer.write(mask, subifds=1, tile=(16, 16), metadata={"axes": "ZYX"})
        writer.write(mask[:, ::2, ::2], subfiletype=1, tile=(16, 16))


def options(**given):
    return lambda path, mask: tifffile.imwrite(path, mask, **given)


WRITERS = {
    "plain": options(),
    "no metadata": options(metadata=None),
    "big-endian": options(byteorder=">"),
    "BigTIFF": options(bigtiff=True),
    "LZW": options(compression="lzw", predictor=True),
    "deflate": options(compression="zlib"),
    "zstd": options(compression="zstd"),
    "tiled": options(tile=(16, 16)),
    "ImageJ": options(imagej=True, metadata={"axes": "ZYX"}),
    "ImageJ, one directory": options(imagej=True, truncate=True, metadata={"axes": "ZYX"}),
    "z as channels": options(imagej=True),
    "z as time": options(imagej=True, metadata={"axes": "TYX"}),
    "OME": options(ome=True, metadata={"axes": "ZYX"}),
    "OME, z as channels": options(ome=True),
    "OME pyramid": pyramid,
    "plane by plane": plane_by_plane,
    "plane by plane, bare": lambda path, mask: plane_by_plane(path, mask, metadata=None, compression="zlib"),
    "appended": appended,
    "thumbnail": with_thumbnail,
    "axes of length one": lambda path, mask: tifffile.imwrite(path, mask[None, :, None, :, :, None]),
}


@pytest.mark.parametrize("writer", WRITERS)
def test_kinds_of_tiff(writer, tmp_path):
    WRITERS[writer](tmp_path / "w.tif", boxes())
    worm = read(tmp_path / "w.tif")
    assert_boxes(worm)
    assert current_checksum(worm.source) == worm.source.checksum
    np.testing.assert_array_equal(read_labels(tmp_path / "w.tif"), boxes())


@pytest.mark.parametrize("writer", WRITERS)
def test_a_truncated_tiff_is_never_read_in_part(writer, tmp_path):
    WRITERS[writer](tmp_path / "whole.tif", boxes())
    whole, path = (tmp_path / "whole.tif").read_bytes(), tmp_path / "cut.tif"
    with tifffile.TiffFile(tmp_path / "whole.tif") as file:
        between_pages = [page.offset for page in file.pages]
    for length in [*between_pages, *range(1, len(whole), len(whole) // 25)]:
        path.write_bytes(whole[:length])
        try:
            worm = read(path)
        except InputError as error:
            assert "cut.tif" in str(error) and "truncated" in str(error)
        else:  # only padding or metadata was lost
            assert_boxes(worm)


@pytest.mark.parametrize("planes", [3, 4])
@pytest.mark.parametrize("interleaved", [False, True])
def test_planes_that_look_like_rgb(planes, interleaved, tmp_path):
    mask = boxes(dtype=np.uint8)[2 : 2 + planes]
    stored, layout = (np.moveaxis(mask, 0, -1), "contig") if interleaved else (mask, "separate")
    tifffile.imwrite(tmp_path / "w.tif", stored, photometric="rgb", planarconfig=layout)
    np.testing.assert_array_equal(read_labels(tmp_path / "w.tif"), mask)


def test_colour_pictures_and_channels_are_refused(tmp_path):
    colours = np.array([[0, 0, 0], [250, 10, 90], [20, 200, 60], [70, 30, 220]], np.uint8)
    tifffile.imwrite(tmp_path / "picture.tif", colours[boxes()[3]], photometric="rgb")
    refused(tmp_path / "picture.tif", "colour picture")
    refused(
        write_mask(tmp_path / "two.tif", np.stack([boxes(), boxes()], 1), axes="ZCYX"), "4 axes", "channels"
    )
    with tifffile.TiffWriter(tmp_path / "series.tif") as writer:
        writer.write(boxes())
        writer.write(boxes())
    refused(tmp_path / "series.tif", "2 separate images")


@pytest.mark.parametrize(
    ("unit", "factor"),
    [
        ("um", 1),
        ("micron", 1),
        ("microns", 1),
        ("\\u00B5m", 1),
        ("nm", 1e3),
        ("mm", 1e-3),
        ("inch", 1 / 25_400),
    ],
)
def test_imagej_voxel_sizes(unit, factor, tmp_path):
    worm = read(write_mask(tmp_path / "w.tif", boxes(), np.multiply(VOXEL, factor), unit))
    assert_boxes(worm, VOXEL)
    assert (worm.source.unit, worm.notes) == ("um", ())


@pytest.mark.parametrize("unit", ["µm", "\u03bcm", "UM", " Micrometres", "micrometer", "Âµm", "\ufffdm", "µ"])
def test_microns_however_spelt(unit):
    assert microns(unit) == 1


@pytest.mark.parametrize("unit", ["pixel", "", None, "inch", "ms", "parameter"])
def test_what_is_not_a_unit_of_length(unit):
    assert microns(unit) is None


def test_ome_voxel_sizes_have_a_unit_for_each_axis(tmp_path):
    sizes = {"PhysicalSizeZ": 0.5, "PhysicalSizeY": 250, "PhysicalSizeX": 0.0002}
    metadata = {"axes": "ZYX", **sizes, "PhysicalSizeYUnit": "nm", "PhysicalSizeXUnit": "mm"}
    tifffile.imwrite(tmp_path / "w.ome.tif", boxes(), metadata=metadata)
    assert_boxes(read(tmp_path / "w.ome.tif"), VOXEL)


@pytest.mark.parametrize(
    ("saved", "voxel", "unit", "note"),
    [
        (
            {"imagej": True, "resolution": (4, 4), "metadata": {"unit": "um"}},
            (1, 0.25, 0.25),
            "um",
            "no z step",
        ),
        ({"resolution": (40_000, 40_000), "resolutionunit": "CENTIMETER"}, (0.25,) * 3, "um", "no z step"),
        ({"resolution": (101_600, 101_600), "resolutionunit": "INCH"}, (0.25,) * 3, "um", "no z step"),
        (
            {"imagej": True, "resolution": (4, 4), "metadata": {"unit": "pixel"}},
            (1, 0.25, 0.25),
            "",
            "as in Fiji",
        ),
        ({"imagej": True, "resolution": (300, 300), "metadata": {"unit": "inch"}}, (1, 1, 1), "", "cubes"),
        ({"resolution": (72, 72), "resolutionunit": "INCH"}, (1, 1, 1), "", "cubes"),
        ({"resolution": (118, 118), "resolutionunit": "CENTIMETER"}, (1, 1, 1), "", "cubes"),
        ({"imagej": True, "metadata": {"spacing": 3, "unit": "pixel"}}, (3, 1, 1), "", ""),
        ({"imagej": True, "metadata": {"spacing": -2, "unit": "um"}}, (2, 1, 1), "um", ""),
        ({"resolution": (5, 4), "metadata": {"spacing": 0.5, "unit": "um"}}, VOXEL, "um", ""),
    ],
)
def test_voxel_sizes_that_are_stated_in_part(saved, voxel, unit, note, tmp_path):
    tifffile.imwrite(tmp_path / "w.tif", boxes(), **saved)
    worm = read(tmp_path / "w.tif")
    assert_boxes(worm, voxel)
    assert worm.source.unit == unit
    assert note in worm.notes[0] if note else not worm.notes


def test_worms_keep_their_own_voxel_size_and_lend_it_to_those_without(tmp_path):
    for name, voxel in {"a": (2, 1, 1), "b": VOXEL, "c": VOXEL}.items():
        write_mask(tmp_path / f"{name}.tif", boxes(), voxel)
    tifffile.imwrite(tmp_path / "d.tif", boxes())
    a, b, _, d = read_all(tmp_path)
    assert_boxes(a, (2, 1, 1))
    assert_boxes(d, VOXEL)
    assert not b.notes
    assert d.notes == (
        "No voxel size is stated, so that of the other worms was assumed: 0.5 x 0.25 x 0.2 microns.",
    )


def test_settings_override_the_layer_which_overrides_the_file(tmp_path):
    path = write_mask(tmp_path / "w.tif", boxes((7, 8, 9)))
    assert_boxes(read(Input("w", path, boxes())), VOXEL)
    scaled = Input("w", path, boxes(), voxel_size=(3, 2, 1))
    assert_boxes(read(scaled), (3, 2, 1))
    assert_boxes(read(scaled, voxel_size=(4, 4, 1)), (4, 4, 1))
    assert_boxes(read(Input("w", tmp_path / "gone.tif", boxes())))
    refused(Input("flat", data=boxes(), voxel_size=(0, 1, 1)), "positive")


@pytest.mark.parametrize("mask", [boxes(), np.asfortranarray(boxes(dtype=">i4"))])
def test_npy(mask, tmp_path):
    np.save(tmp_path / "w.npy", mask)
    assert_boxes(read(tmp_path / "w.npy"))
    (tmp_path / "w.npy").write_bytes((tmp_path / "w.npy").read_bytes()[:-1])
    refused(tmp_path / "w.npy", "truncated")


def test_a_cellpose_file_is_never_unpickled(tmp_path, monkeypatch):
    np.save(tmp_path / "w_seg.npy", {"masks": boxes()})
    for name in ("load", "loads"):
        monkeypatch.setattr(pickle, name, lambda *_, **__: pytest.fail("unpickled"))
    refused(tmp_path / "w_seg.npy", "pickle", "TIFF", "--save_tif")
    with pytest.raises(InputError, match="--save_tif"):
        read_all(tmp_path)


@pytest.mark.parametrize("name", ["w.tif", "w.npy"])
@pytest.mark.parametrize(("content", "cause"), [(b"", "empty"), (b"<html>404</html>", "cannot be read")])
def test_empty_and_foreign_files(name, content, cause, tmp_path):
    (tmp_path / name).write_bytes(content)
    refused(tmp_path / name, cause)


def test_a_file_without_permission(tmp_path, monkeypatch):
    def deny(*_, **__):
        raise PermissionError(13, "Permission denied")

    path = write_mask(tmp_path / "w.tif", boxes())
    monkeypatch.setattr(tifffile, "TiffFile", deny)
    refused(path, "permission")


@pytest.mark.parametrize("seed", range(3))
def test_a_mangled_tiff_gives_a_worm_or_a_message(seed, tmp_path):
    rng = np.random.default_rng(seed)
    WRITERS[["deflate", "ImageJ", "OME"][seed]](tmp_path / "whole.tif", boxes())
    whole, refusals = np.fromfile(tmp_path / "whole.tif", np.uint8), 0
    for _ in range(40):
        mangled = whole.copy()
        mangled[rng.integers(0, 400, 3)] = rng.integers(0, 256, 3)
        mangled.tofile(tmp_path / "w.tif")
        try:
            assert np.isfinite(read(tmp_path / "w.tif").positions).all()
        except InputError as error:
            assert "w.tif" in str(error)
            refusals += 1
    assert refusals
