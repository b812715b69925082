"""Reading many worms: memory, cancelling, limits, and the real files."""

import threading
import tracemalloc
import weakref

import dask.array as da
import numpy as np
import pytest
import tifffile
from small_inputs import CENTROIDS, boxes, read, read_all, refused, write_points

from napari_greeda import InputError, Settings
from napari_greeda.io import limits
from napari_greeda.io.cohort.all_worms import read_worms
from napari_greeda.io.cohort.arrays import as_inputs
from napari_greeda.io.cohort.inputs import Input


class Lazy:
    """A mask that is made when it is asked for."""

    shape, dtype = boxes().shape, boxes().dtype

    def __init__(self, make):
        self.make = make

    def __getitem__(self, key):
        return self.make()[key]


def test_masks_are_released_as_they_are_measured():
    made, alive = [], []

    def make():
        made.append(weakref.ref(mask := boxes()))
        alive.append(sum(reference() is not None for reference in made))
        return mask

    assert len(read_all([Lazy(make) for _ in range(30)], threads=2)) == 30
    assert len(made) == 30 and max(alive) <= 2


def test_cancelling_neither_waits_for_a_slow_mask_nor_starts_another():
    started, release, finished = [], threading.Event(), threading.Event()

    def make():
        started.append(threading.current_thread())
        release.wait(30)
        finished.set()
        return boxes()

    steps = read_worms(as_inputs([Lazy(make) for _ in range(5)]), Settings(threads=1))
    while not started:
        next(steps)
    next(steps)  # events keep coming while the mask is being read
    steps.close()
    assert not finished.is_set()
    release.set()
    started[0].join(30)
    assert len(started) == 1


def test_a_bad_header_or_table_is_refused_before_any_mask_is_read(tmp_path):
    unread = Lazy(lambda: pytest.fail("a mask was read"))
    for name in ("bad.tif", "bad.csv"):
        (tmp_path / name).write_text("x,y\n1,nan\n")
        with pytest.raises(InputError, match=name):
            read_all([unread, tmp_path / name])


def test_names_must_differ():
    with pytest.raises(InputError, match="More than one worm is called w"):
        read_all([Input("w", data=boxes())] * 2)


def huge_tiff(path):
    tifffile.imwrite(path, boxes()[0], metadata=None)
    with tifffile.TiffFile(path, mode="r+b") as file:
        for tag in ("ImageWidth", "ImageLength", "RowsPerStrip"):
            file.pages.first.tags[tag].overwrite(100_000)
    return path


@pytest.mark.parametrize(
    ("make", "limit"),
    [
        (lambda folder: huge_tiff(folder / "w.tif"), limits.MAX_VOXELS),
        (lambda _: da.zeros((5000, 5000, 5000), chunks=2500), limits.MAX_VOXELS),
        (lambda _: np.broadcast_to(0.0, (10**10, 3)), limits.MAX_NUCLEI),
        (
            lambda folder: write_points(folder / "w.csv", np.ones((limits.MAX_NUCLEI + 1, 3))),
            limits.MAX_NUCLEI,
        ),
        (lambda _: np.arange(150**2).reshape(150, 150).repeat(4, 1), limits.MAX_NUCLEI),
    ],
    ids=["tiff", "dask", "points", "table", "labels"],
)
def test_input_past_a_limit_is_refused_in_little_memory(make, limit, tmp_path):
    given = make(tmp_path)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=f"{limit:,}"):
            read(given)
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


def test_too_many_worms_or_regions_or_too_large_a_table(tmp_path):
    with pytest.raises(InputError, match=f"{limits.MAX_WORMS:,}"):
        read_all([CENTROIDS] * (limits.MAX_WORMS + 1))
    specks = np.zeros((400, 400), bool)
    specks[::2, ::2] = True
    refused(specks, f"{limits.MAX_NUCLEI:,}", label_binary=True)
    with (tmp_path / "w.csv").open("wb") as file:
        file.truncate(limits.MAX_TABLE_BYTES + 1)
    refused(tmp_path / "w.csv", "limit for a table")
    for name, text in {
        "lines": "y,x" + "\n" * 2_000_000,
        "values": "y,x" + "," * 9998 + "\n1,2" * 500,
    }.items():
        (tmp_path / "w.csv").write_text(text)
        refused(tmp_path / "w.csv", f"{name}, the limit for a table")


@pytest.mark.parametrize(
    ("folder", "worms", "fewest", "most"),
    [
        ("rapcat/train100", 100, 558, 558),
        ("rapcat/test1", 100, 558, 558),
        ("detections", 2, 558, 595),
        ("embryos", 8, 184, 187),
        ("heads", 10, 189, 196),
    ],
)
def test_real_tables(folder, worms, fewest, most, shared):
    counts = [len(worm) for worm in read_all(shared / "data" / folder)]
    assert (len(counts), min(counts), max(counts)) == (worms, fewest, most)


def test_the_real_mask_agrees_with_its_table(shared):
    mask = read(shared / "data" / "real_mask")
    table = read(shared / "data" / "real_mask" / "worm030_names.csv")
    np.testing.assert_array_equal(mask.labels, table.labels)
    np.testing.assert_array_equal(mask.volumes, table.volumes)
    np.testing.assert_allclose(mask.positions, table.positions, atol=0.006)
    assert len(mask.notes) == 1 and "cubes" in mask.notes[0]
