"""Several animals in one mask are worms of their own in all that is done with a result."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import tifffile
from made_results import mask_of, match_of, state
from small_inputs import write_mask

from napari_greeda import InputError, changed_inputs, export, load, measure, save

FIELD = mask_of([10, 20, 30, 40])


@pytest.fixture
def field(project):
    """The mask a holds a#1, with the labels 10 and 30, and a#2."""
    whole = project.matches[0].worm
    animals = [match_of(whole.as_animal(k, np.array(rows)), [2, 1]) for k, rows in ((1, [0, 2]), (2, [1, 3]))]
    animals[1].midline = np.array([[1.0, 2, 3], [1, 2, 5]])
    return replace(project, matches=[*animals, *project.matches[1:]])


def gfp_of(result):
    return result.table().dropna(subset="gfp").groupby("worm")["gfp"].agg(list).to_dict()


def test_an_image_is_measured_in_every_animal_of_its_mask(field, tmp_path):
    write_mask(tmp_path / "images" / "a_gfp.tif", FIELD + 1)
    measure(field, tmp_path / "images")
    assert gfp_of(field) == {"a#1": [11, 31], "a#2": [21, 41]}
    assert field.match_of("a#1").worm.backgrounds == {"gfp": 1}  # the other animal is not background
    measure(field, {"a#2": {"gfp": FIELD * 2}}, masks={"a#1": FIELD})
    assert gfp_of(field) == {"a#1": [20, 60], "a#2": [40, 80]}


@pytest.mark.parametrize("as_array", [False, True])
def test_each_animal_is_exported_on_its_own(field, tmp_path, as_array):
    if as_array:
        (tmp_path / "project" / "masks" / "a.tif").unlink()
        for match in field.matches_in("a"):
            match.worm = replace(match.worm, source=replace(match.worm.source, path=None))
    export(
        field, tmp_path / "out", relabelled=True, straightened=True, masks={"a": FIELD} if as_array else {}
    )
    for name, cells in ("a#1", [2, 0, 1, 0]), ("a#2", [0, 2, 0, 1]):
        assert np.array_equal(
            tifffile.imread(tmp_path / "out" / "relabelled" / f"{name}.tif"), mask_of(cells)
        )
        assert np.unique(tifffile.imread(tmp_path / "out" / "straightened" / f"{name}.tif")).tolist() == [
            0,
            1,
            2,
        ]
    labels = pd.read_csv(tmp_path / "out" / "label_by_worm.csv", index_col="name")
    assert labels.loc["ADAL", ["a#1", "a#2"]].tolist() == [30, 40]
    midlines = pd.read_csv(tmp_path / "out" / "midlines.csv")
    assert midlines.to_numpy().tolist() == [["a#2", 1, 1, 2, 3], ["a#2", 2, 1, 2, 5]]


def test_they_are_saved_and_share_one_mask(field, tmp_path):
    save(field, tmp_path / "result")
    assert state(load(tmp_path / "result")) == state(field)
    write_mask(tmp_path / "project" / "masks" / "a.tif", mask_of([10, 20, 30]))
    assert [*changed_inputs(field)] == ["a#1", "a#2"]
    save(field, tmp_path / "result", masks={"a#2": FIELD})
    assert [path.name for path in (tmp_path / "result" / "kept_masks").iterdir()] == ["a.tif"]
    assert changed_inputs(load(tmp_path / "result")) == {}


def test_an_edit_follows_its_nucleus_when_a_file_is_split_differently(field, project):
    with pytest.raises(InputError, match=r"a holds several animals\. Choose one of a#1, a#2"):
        field.match_of("a")
    field.unmatch("a", 20)
    assert field.edits == ["Unmatch nucleus 20 of a#2"]
    field.groups = {"a#1": "mutant", "a#2": "mutant"}
    project.matches[0].cells[:] = 3, 0, 1, 0
    project.inherit(field).undo()
    assert project.members(2)["a"] == 20 and project.groups == {"a": "mutant"}
