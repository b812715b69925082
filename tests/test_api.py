"""`napari_greeda.match`, from input to result."""

import numpy as np
import pandas as pd
import pytest
from small_inputs import clouds, draw, write_mask, write_points

import napari_greeda
from napari_greeda import InputError, Settings, match

POINTS = clouds()


def assert_right(result, names):
    """In `clouds`, the same label is the same cell."""
    assert result.worms == names
    cells = result.table().pivot(index="label", columns="worm", values="cell")
    assert cells.notna().all(axis=None)
    assert (cells.nunique(axis=1) == 1).all()


def test_the_public_names():
    assert dir(napari_greeda) == sorted([*napari_greeda.__all__, "__version__"])
    assert all(getattr(napari_greeda, name).__name__ == name for name in napari_greeda.__all__)
    assert not hasattr(napari_greeda, "nothing")


@pytest.mark.parametrize(
    "make",
    [
        list,
        iter,
        np.stack,
        lambda worms: [points.tolist() for points in worms],
        lambda worms: [pd.DataFrame(points, columns=[*"zyx"]) for points in worms],
        lambda worms: [draw(points) for points in worms],
    ],
    ids=["list", "iterator", "one array", "nested lists", "DataFrames", "masks"],
)
@pytest.mark.usefixtures("no_larvae")
def test_worms_in_memory(make):
    assert_right(match(make(POINTS)), ["worm0", "worm1", "worm2"])


@pytest.mark.usefixtures("no_larvae")
def test_a_folder_a_list_and_a_dict_of_mixed_kinds(tmp_path):
    mask = write_mask(tmp_path / "a.tif", draw(POINTS[0]), (0.5, 0.5, 0.5))
    table = write_points(tmp_path / "b.csv", POINTS[1])
    (tmp_path / "notes.txt").write_text("fixed on Monday")
    result = match(str(tmp_path))
    assert_right(result, ["a", "b"])
    assert "notes.txt" in result.notes[0]
    assert_right(match([mask, str(table), POINTS[2]]), ["a", "b", "worm2"])
    assert_right(match({"x": mask, 7: table, "=z": POINTS[2]}), ["x", "7", "=z"])


def test_2d_masks_and_coordinates():
    flat = [points * (0, 4, 2) for points in POINTS]
    assert_right(match([points[:, 1:] for points in flat]), ["worm0", "worm1", "worm2"])
    masks = [draw(points + np.array([1, 0, 0]))[2] for points in flat]
    assert_right(match(masks), ["worm0", "worm1", "worm2"])
    with pytest.raises(InputError, match=r"flat.*deep"):
        match({"flat": masks[0], "deep": draw(POINTS[0])})


@pytest.mark.usefixtures("no_larvae")
def test_options_override_the_settings():
    result = match(POINTS, Settings(seed=3, effort="fast"), seed=4)
    assert result.settings == Settings(seed=4, effort="fast")


@pytest.mark.usefixtures("no_larvae")
def test_names_spread_only_on_request():
    worms = {name: pd.DataFrame(points, columns=[*"zyx"]) for name, points in zip("abc", POINTS, strict=True)}
    worms["a"]["name"] = ["AVAL"] + [None] * (len(POINTS[0]) - 1)
    assert match(worms).names == {}
    assert match(worms, names_from="a").members("AVAL") == {"a": 1, "b": 1, "c": 1}


@pytest.mark.usefixtures("no_larvae")
def test_images_are_measured_and_a_rematch_keeps_them_and_the_edits():
    masks = dict(zip("abc", map(draw, POINTS), strict=True))
    first = match(masks, images={name: {"gfp": mask * 2.0} for name, mask in masks.items()}, features=["gfp"])
    first.unmatch("a", 5)
    table = match(masks, previous=first).table().set_index(["worm", "label"], drop=False)
    assert (table["gfp"] == 2 * table["label"]).all()
    assert table["cell"].isna().to_numpy().nonzero()[0].tolist() == [4]


def test_progress_rises_and_can_cancel():
    events = []
    match([draw(points) for points in POINTS], progress=lambda *event: events.append(event))
    fractions = [fraction for _, fraction in events]
    assert fractions == sorted(fractions) and fractions[0] == 0 and 0.9 < fractions[-1] <= 1
    assert "Measuring the nuclei" in dict(events)
    with pytest.raises(ZeroDivisionError):
        match(POINTS, progress=lambda stage, fraction: 1 / (fraction < 0.5))


@pytest.mark.parametrize(
    ("worms", "options", "message"),
    [
        ([], {}, "no worms"),
        (POINTS[0], {}, "worm0 is the only worm.*atlas"),
        ({"": POINTS[0], "b": POINTS[1]}, {}, "name is empty"),
        (POINTS, {"seed": -1}, "seed must be"),
        (POINTS, {"voxel_size": (1, 0, 1)}, "voxel_size must be"),
        (POINTS, {"atlas": "l4"}, "l4"),
        (POINTS, {"atlas": object()}, "name of an atlas, or its file"),
    ],
)
def test_refusals(worms, options, message):
    with pytest.raises(InputError, match=message):
        match(worms, **options)


def test_misuse_is_a_type_error():
    with pytest.raises(TypeError, match="no option 'sead'"):
        match(POINTS, sead=1)
    with pytest.raises(TypeError, match="one list"):
        match(POINTS[0], POINTS[1])


DEGENERATE = {
    "one nucleus": [points[:1] for points in POINTS],
    "two nuclei": [points[:2] for points in POINTS],
    "two nuclei among worms": [POINTS[0][:2], *POINTS[1:]],
    "a line": [points[:, 2:] * (1, 1, 1) for points in POINTS],
    "a line along z": [points[:, 2:] * (1, 0, 0) for points in POINTS],
    "a plane": [points * (1, 0, 1) for points in POINTS],
    "identical worms": [POINTS[0]] * 3,
    "coincident pairs": [np.repeat(points[:30], 2, axis=0) for points in POINTS],
    "all coincident": [np.ones((20, 3))] * 3,
    "one far away": [np.vstack([POINTS[0], [1e11, 0, 0]]), *POINTS[1:]],
    "metres": [points * 1e-6 for points in POINTS],
}


@pytest.mark.parametrize("geometry", DEGENERATE)
def test_degenerate_geometry_gives_a_result_or_a_message(geometry):
    try:
        table = match(DEGENERATE[geometry]).table()
    except InputError as error:
        assert "worm" in str(error)
    else:
        matched = table.dropna(subset="cell")
        assert len(table) == sum(map(len, DEGENERATE[geometry]))
        assert not matched.duplicated(["worm", "cell"]).any()
        assert matched["confidence"].between(0, 1).all()
