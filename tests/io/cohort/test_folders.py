"""Which files are worms, and what they are called."""

import numpy as np
import pytest
import tifffile
from small_inputs import CENTROIDS, assert_boxes, boxes, read_all, write_mask, write_points

from napari_greeda import InputError
from napari_greeda.io.cohort.folders import find_inputs, worm_name
from napari_greeda.io.cohort.strays import EXPORT_SOFTWARE


def names(*paths):
    return [given.name for given in find_inputs(paths)]


@pytest.mark.parametrize(
    ("file", "name"),
    [
        ("w.TIF", "w"),
        ("w 1.5.ome.tiff", "w 1.5"),
        ("C05D10.1_S1.ano.ano.txt", "C05D10.1_S1"),
        ("007.csv", "007"),
    ],
)
def test_a_worm_is_named_after_its_file(file, name):
    assert worm_name(file) == name


def test_stray_files_are_passed_over(tmp_path):
    folder = tmp_path / "Würmer 線虫"
    for name in ("w 10.TIF", "w 2.tiff", "Käfer.tif"):
        write_mask(folder / name, boxes())
    for name in (
        "._w 2.tiff",
        "Thumbs.db",
        ".DS_Store",
        "~$list.csv",
        "overview.png",
        "notes.txt",
        "plan.csv",
    ):
        (folder / name).write_text("stained on Monday, imaged on Friday")
    (folder / "todo.txt").touch()
    write_mask(folder / "old" / "w 3.tif", boxes())
    tifffile.imwrite(folder / "relabelled.tif", boxes(), software=EXPORT_SOFTWARE)
    worms = read_all(folder)
    assert [worm.name for worm in worms] == ["Käfer", "w 2", "w 10"]
    assert_boxes(worms[0], worms[0].source.voxel_size)
    said = " ".join(find_inputs([folder])[0].notes)
    assert all(name in said for name in ("notes.txt", "plan.csv", "overview.png", "relabelled.tif"))
    assert "Thumbs.db" not in said


def test_a_cellpose_folder(tmp_path):
    for worm in ("a", "b"):
        write_mask(tmp_path / f"{worm}_cp_masks.tif", boxes())
        write_mask(tmp_path / f"{worm}.tif", boxes() * 0)
        write_points(tmp_path / f"{worm}_props.csv", CENTROIDS)
        np.save(tmp_path / f"{worm}_seg.npy", {"masks": boxes()})
    write_points(tmp_path / "c.csv", CENTROIDS)
    assert names(tmp_path) == ["a_cp_masks", "b_cp_masks", "c"]


def test_a_numbered_worm_is_not_taken_for_the_companion_of_another(tmp_path):
    write_mask(tmp_path / "worm_masks.tif", boxes())
    write_mask(tmp_path / "worm_2_masks.tif", boxes())
    write_points(tmp_path / "worm2.csv", CENTROIDS)
    assert len(names(tmp_path)) == 3


def test_a_damaged_worm_is_not_a_stray(tmp_path):
    write_points(tmp_path / "a.csv", CENTROIDS)
    (tmp_path / "b.csv").touch()
    with pytest.raises(InputError, match=r"b\.csv is empty"):
        read_all(tmp_path)


def test_files_of_one_name(tmp_path):
    files = ["mon/masks/w.tif", "tue/masks/w.tif", "tue/other/w.tif", "tue/other/v.tif"]
    paths = [write_mask(tmp_path / file, boxes()) for file in files]
    assert names(*paths) == ["mon/masks/w", "tue/masks/w", "other/w", "v"]
    assert names(paths[3], write_points(paths[3].with_suffix(".csv"), CENTROIDS)) == ["v.tif", "v.csv"]


def test_a_file_given_twice_counts_once(tmp_path, monkeypatch):
    write_mask(tmp_path / "w.tif", boxes())
    monkeypatch.chdir(tmp_path)
    assert names(".", "w.tif", tmp_path / "w.tif") == ["w"]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("gone.tif", r"gone\.tif does not exist"),
        ("w.czi", r"w\.czi is not a kind of file.*\.tif"),
        (".", r"holds no masks or tables.*w\.czi"),
    ],
)
def test_paths_without_a_worm(given, message, tmp_path):
    (tmp_path / "w.czi").write_bytes(b"ZISRAW")
    with pytest.raises(InputError, match=message):
        find_inputs([tmp_path / given])


def test_nothing_vanishes_from_a_folder_unsaid(tmp_path):
    write_mask(tmp_path / "w1.tif", boxes())
    write_mask(tmp_path / "later" / "w2.tif", boxes())
    others = ("w3.ims", "w4.raw", "w5", "w6.zip", "w7.v3dpbd")
    for name in others:
        (tmp_path / name).write_bytes(bytes(99))
    (only,) = find_inputs([tmp_path])
    assert all(name in " ".join(only.notes) for name in (*others, "later"))
