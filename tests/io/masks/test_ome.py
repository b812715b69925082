"""OME-Zarr and OME-TIFF: what is an image, which axis is which, and which files are one stack."""

import numpy as np
import pytest
import tifffile
import zarr
from small_inputs import VOXEL, assert_boxes, boxes, read, read_all, refused

from napari_greeda import InputError
from napari_greeda.api import gather
from napari_greeda.io.masks.mask_formats import open_raw

BRIGHT = boxes((1000, 2000, 3000))


def ome_zarr(path, image, version=2, axes="zyx", *, scaled=True):
    """`image` is z, y, x or y, x, and is stored in the order of `axes`."""
    full = image.reshape((1,) * (5 - image.ndim) + image.shape)
    group = zarr.open_group(str(path), mode="a", zarr_format=version)
    steps = dict(zip("zyx", np.multiply(VOXEL, 1000).tolist(), strict=True)) if scaled else {}
    datasets = []
    for level in (1, 2):
        group.create_array(str(level - 1), data=np.einsum(f"tczyx->{axes}", full[..., ::level, ::level]))
        scale = [steps.get(axis, 1) * level for axis in axes]
        datasets.append(
            {"path": str(level - 1), "coordinateTransformations": [{"type": "scale", "scale": scale}]}
        )
    named = [{"name": axis, "unit": "nanometer"} if axis in steps else {"name": axis} for axis in axes]
    metadata = {"multiscales": [{"axes": named, "datasets": datasets}]}
    group.attrs.update({"ome": metadata} if version == 3 else metadata)
    return path


@pytest.mark.parametrize(("version", "inner"), [(2, ""), (3, ""), (2, "0"), (3, "A/1/0")])
def test_a_store_is_its_labels_as_a_mask_and_its_image_when_measured(version, inner, tmp_path):
    store = tmp_path / "w.ome.zarr"
    zarr.open_group(str(store), mode="a", zarr_format=version)
    ome_zarr(store / inner, BRIGHT, version, "tczyx")
    labels = ome_zarr(store / inner / "labels" / "nuclei", boxes(), version, "tczyx", scaled=False)
    for images in (tmp_path, store):
        (worm,) = read_all(gather(tmp_path, images))
        assert_boxes(worm, VOXEL)
        assert (worm.name, worm.measurements["intensity"].tolist()) == ("w", [1000, 2000, 3000])
    with pytest.raises(InputError, match="no image to measure"):
        open_raw(labels)
    ome_zarr(labels.with_name("cells"), boxes(), version)
    refused(store, "cells, ", "nuclei")
    assert_boxes(read(labels.with_name("cells")), VOXEL)
    assert_boxes(read(labels / "0"), VOXEL)


def test_coarser_labels_without_a_scale_cover_their_image(tmp_path):
    ome_zarr(tmp_path / "w.zarr", BRIGHT.repeat(2, 1).repeat(2, 2))
    ome_zarr(tmp_path / "w.zarr/labels/nuclei", boxes(), scaled=False)
    assert_boxes(read(tmp_path), np.multiply(VOXEL, (1, 2, 2)))


@pytest.mark.parametrize("axes", ["xyz", "yxz", "czxy", "xyzct"])
def test_zarr_axes_in_any_order(axes, tmp_path):
    assert_boxes(read(ome_zarr(tmp_path / "w.zarr", boxes(), axes=axes)), VOXEL)


def test_a_2d_ome_zarr_and_a_plain_array(tmp_path):
    ome_zarr(tmp_path / "flat.zarr", boxes()[3], 3, "yx")
    assert read(tmp_path / "flat.zarr").source.voxel_size == pytest.approx((1, *VOXEL[1:]))
    zarr.create_array(str(tmp_path / "plain.zarr"), data=boxes())
    assert_boxes(read(tmp_path / "plain.zarr"))
    zarr.create_array(str(tmp_path / "named.zarr"), data=boxes().T, dimension_names=["x", "y", "z"])
    assert_boxes(read(tmp_path / "named.zarr"))
    (tmp_path / "hollow.zarr").mkdir()
    refused(tmp_path / "hollow.zarr", "missing")


def test_time_taken_for_z_is_said(tmp_path):
    tifffile.imwrite(tmp_path / "w.ome.tif", boxes(), metadata={"axes": "TYX"})
    assert "time points" in " ".join(read(tmp_path).notes)


def image(blocks, times=1):
    """The XML of a stack of `boxes`. Each block is a file, its first z, its time point, and its planes."""
    sizes = " ".join(f'PhysicalSize{axis}="{step}"' for axis, step in zip("ZYX", VOXEL, strict=True))
    data = "".join(
        f'<TiffData IFD="0" FirstZ="{z}" FirstT="{t}" PlaneCount="{count}">'
        f'<UUID FileName="{name}">urn:uuid:{name}</UUID></TiffData>'
        for name, z, t, count in blocks
    )
    return (
        f'<Image><Pixels DimensionOrder="XYZCT" Type="uint16" SizeX="26" SizeY="20" SizeZ="6" SizeC="1" '
        f'SizeT="{times}" {sizes}><Channel SamplesPerPixel="1"/>{data}</Pixels></Image>'
    )


def xml(name, body):
    schema = "http://www.openmicroscopy.org/Schemas/OME/2016-06"
    return f'<?xml version="1.0"?><OME xmlns="{schema}" UUID="urn:uuid:{name}">{body}</OME>'


def write(path, planes, body):
    tifffile.imwrite(path, planes, photometric="minisblack", description=xml(path.name, body), metadata=None)


@pytest.mark.parametrize("as_times", [False, True])
def test_one_worm_a_file_though_each_lists_all(as_times, tmp_path):
    blocks = [(f"w{k}.ome.tif", 0, k * as_times, 6) for k in range(3)]
    body = image(blocks, 3) if as_times else "".join(image([block]) for block in blocks)
    for k, (name, *_) in enumerate(blocks):
        write(tmp_path / name, boxes((1, 2, 3 + k)), body)
    (tmp_path / "w0.ome.tif").unlink()
    (tmp_path / "w2.ome.tif").rename(tmp_path / "w2 renamed.ome.tif")
    one, two = read_all(tmp_path)
    assert_boxes(one, VOXEL, (1, 2, 4))
    assert_boxes(two, VOXEL, (1, 2, 5))


@pytest.mark.parametrize(("count", "companion"), [(1, False), (3, False), (1, True)])
def test_one_worm_in_several_files(count, companion, tmp_path):
    blocks = [(f"w1_{9 - z}.ome.tif", z, 0, count) for z in range(0, 6, count)]  # the names run backward
    body = image(blocks)
    if companion:
        (tmp_path / "w1.companion.ome").write_text(xml("all", body))
        body = '<BinaryOnly MetadataFile="w1.companion.ome" UUID="urn:uuid:all"/>'
    for name, z, *_ in blocks:
        write(tmp_path / name, boxes()[z : z + count], body)
    worm = read(tmp_path)
    assert_boxes(worm, VOXEL)
    assert worm.name == "w1"
    (measured,) = read_all(gather({"w1": boxes()}, tmp_path))
    assert {name: one.tolist() for name, one in measured.measurements.items()} == {"intensity": [1, 2, 3]}
    (tmp_path / blocks[0][0]).unlink()
    refused(tmp_path, "missing", blocks[0][0])


def test_separate_images_are_not_planes(tmp_path):
    with tifffile.TiffWriter(tmp_path / "w.ome.tif") as writer:
        for plane in boxes()[2:5]:
            writer.write(plane)
    refused(tmp_path / "w.ome.tif", "3 separate images")
    assert [len(worm) for worm in read_all([tmp_path / "w.ome.tif" / n for n in "12"])] == [2, 3]
