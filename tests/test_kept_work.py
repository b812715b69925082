"""Nothing that a user has made is lost by painting, matching again, saving or reopening."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile
from made_results import contents, worm_of
from small_inputs import clouds, draw, write_mask

from napari_greeda import Settings, changed_inputs, export, job, load, match, measure, save
from napari_greeda.cli import main
from napari_greeda.core.progress import finish
from napari_greeda.core.renaming import new_names, with_file_names
from napari_greeda.io.cohort.arrays import as_inputs
from napari_greeda.io.cohort.inputs import Input
from napari_greeda.io.results.reading_again import inputs_of

MASKS = dict(zip("abc", map(draw, clouds(nuclei=40)), strict=True))
VOXEL = (0.5, 0.5, 0.5)
# In a, nucleus 5 is erased, 6 loses a plane, and 99 is new.
PAINTED = np.where(MASKS["a"] == 5, 0, MASKS["a"])
PAINTED[np.nonzero(PAINTED == 6)[0][0]] *= PAINTED[np.nonzero(PAINTED == 6)[0][0]] != 6
PAINTED[:2, :2, :2] = 99


def image_of(mask):
    """Each plane is brighter than the last, so that a nucleus's mean tells its z."""
    return np.broadcast_to(np.arange(len(mask), dtype=np.uint16)[:, None, None] * 10, mask.shape)


@pytest.fixture
def measured(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, mask in MASKS.items():
        write_mask(Path(f"masks/{name}.tif"), mask, VOXEL)
        write_mask(Path(f"images/{name}_gfp.tif"), image_of(mask), VOXEL)
    result = match("masks", effort="fast")
    measure(result, "images")
    return result


def assert_measured(result, but=()):
    table = result.table().set_index(["worm", "label"])
    assert table.index[table["gfp"].isna()].tolist() == [*but]
    np.testing.assert_allclose(table["gfp"].drop([*but]), table["z"].drop([*but]) * 20)


def rematch_with_a_painted_layer(result):
    """As the viewer does it: the layer has a file, but its voxels are what counts."""
    inputs = [Input("a", Path("masks/a.tif"), PAINTED), *inputs_of(result)[1:]]
    return finish(job.run(inputs, result.settings, previous=result))


def assert_painted(result):
    labels = result.match_of("a").worm.labels
    assert 99 in labels and 5 not in labels and changed_inputs(result) == {}


def test_a_repainted_mask_is_measured_again(measured):
    save(measured, "result")
    write_mask(Path("masks/a.tif"), PAINTED, VOXEL)
    assert_measured(match(previous=load("result")))
    assert_measured(rematch_with_a_painted_layer(measured))


def test_without_the_image_only_changed_nuclei_lose_their_values_and_that_is_said(measured):
    shutil.rmtree("images")
    result = rematch_with_a_painted_layer(measured)
    assert_measured(result, but=[("a", 6), ("a", 99)])
    assert "no gfp until they are measured again: 6, 99" in result.worm_table()["notes"][0]


def test_another_specimen_of_the_same_name_is_not_measured_in_the_earlier_image(measured):
    other = write_mask(Path("day2/a.tif"), MASKS["a"][::-1, ::-1], VOXEL)
    result = finish(job.run(as_inputs([other, "masks/b.tif"]), measured.settings, replaces=measured))
    assert_measured(result, but=[("a", label) for label in range(1, 41)])
    assert [*result.images] == ["b"]


def test_a_feature_in_other_capitals_is_read_anew_from_its_table():
    def tables(gain):
        frames = [pd.DataFrame(points, columns=[*"zyx"]) for points in clouds(nuclei=40)]
        return [frame.assign(GFP=gain * (frame.index + 1)) for frame in frames]

    result = match(tables(2), previous=match(tables(1), features=["gfp"], effort="fast"))
    assert result.measurements == ["gfp"] and (result.table().eval("gfp / label") == 2).all()


def test_another_voxel_size_changes_no_measurement(measured):
    shutil.rmtree("images")
    result = match(previous=measured, voxel_size=(1, 1, 1))
    assert result.table()["gfp"].equals(measured.table()["gfp"])


def test_a_second_match_keeps_measurements_images_and_groups(measured):
    measured.groups = {"a": "control", "b": "mutant"}
    save(measured, "result")
    assert main(["match", "masks", "-o", "result", "--seed", "1", "--effort", "fast", "-q"]) == 0
    result = load("result")
    assert_measured(result)
    assert (result.settings.seed, result.groups, result.images) == (1, measured.groups, measured.images)


def test_saving_keeps_what_was_painted_and_leaves_the_masks_alone(measured, capsys):
    before = contents(Path("masks"))
    save(rematch_with_a_painted_layer(measured), "result", masks={**MASKS, "a": PAINTED})
    assert [path.name for path in Path("result/kept_masks").iterdir()] == ["a.tif"]
    assert contents(Path("masks")) == before
    reopened = load("result")
    assert_painted(reopened)
    assert_painted(match(previous=reopened))
    export(reopened, "export", relabelled=True)
    assert not tifffile.imread("export/relabelled/a.tif")[MASKS["a"] == 5].any()

    # The first files are given again, as in the line that the user ran before.
    assert main(["match", "masks", "-o", "later", "--previous", "result"]) == 0
    shutil.rmtree("result")
    assert_painted(load("later"))
    assert_measured(load("later"))
    assert main(["match", "masks", "-o", "later", "--effort", "fast"]) == 0
    assert "a was matched without its painting, which remains in" in capsys.readouterr().err
    assert np.array_equal(tifffile.imread("later/kept_masks/a.tif"), PAINTED)


def test_painting_that_was_saved_but_not_yet_matched_is_kept_too(measured):
    save(measured, "result", masks={"a": PAINTED})
    reopened = load("result")
    assert [*changed_inputs(reopened)] == ["a"]
    assert_painted(match(previous=reopened))
    assert_painted(match("masks", previous=reopened))


def test_each_state_of_the_painting_gets_a_file_of_its_own(measured):
    for mask in PAINTED, PAINTED, np.where(PAINTED == 7, 0, PAINTED):
        save(measured, "result", masks={"a": mask})
    assert sorted(path.name for path in Path("result/kept_masks").iterdir()) == ["a (2).tif", "a.tif"]
    assert np.array_equal(tifffile.imread("result/kept_masks/a.tif"), PAINTED)


def test_a_mask_saved_under_a_new_name_is_recognised_by_its_content(measured):
    save(rematch_with_a_painted_layer(measured), "result")
    np.save("masks/a mended.npy", PAINTED.astype(np.int32))
    Path("masks/b.tif").rename("masks/renamed.tif")
    reopened = load("result")
    assert [Path(m.worm.source.path).name for m in reopened.matches] == [
        "a mended.npy",
        "renamed.tif",
        "c.tif",
    ]
    again = match(previous=reopened)
    assert_painted(again)
    assert "a mended.npy holds the nuclei that were matched" in again.worm_table()["notes"][0]
    assert again.worms == [*"abc"] and again.match_of("a").worm.source.voxel_size == VOXEL


def test_a_renamed_file_keeps_its_edits_and_measurements(measured):
    measured.unmatch("b", 7)
    measured.groups = {"b": "mutant"}
    Path("masks/b.tif").rename("masks/renamed.tif")
    result = match("masks", previous=measured)
    assert result.worms == ["a", "c", "renamed"] and result.groups == {"renamed": "mutant"}
    assert_measured(result)
    assert result.table().query("edited")[["worm", "label"]].to_numpy().tolist() == [["renamed", 7]]
    result.undo()
    assert not result.table()["edited"].any()


def test_a_worm_that_is_left_out_is_said_to_take_its_work_along(measured):
    measured.unmatch("b", 7)
    result = match(["masks/a.tif", "masks/c.tif"], previous=measured)
    assert (
        "b is no longer among the worms, so its edits and measurements are not in this result."
        in result.notes
    )


def test_arrays_are_kept_with_a_result_on_request(tmp_path):
    masks = {name: mask.astype(np.int64) * 2**40 for name, mask in MASKS.items()}
    save(match(masks, Settings(voxel_size=VOXEL, effort="fast")), tmp_path, masks=masks)
    result = load(tmp_path)
    measure(result, {name: {"gfp": image_of(mask)} for name, mask in masks.items()})
    assert_measured(match(previous=result))


def test_colours_and_images_come_back_after_a_rematch_and_a_move(measured):
    measured.shades = {cell: 100 - cell for cell in measured.cells.tolist()}
    save(match(previous=measured), "result")
    Path("moved").mkdir()
    for folder in "masks", "images", "result":
        Path(folder).rename(Path("moved", folder))
    result = load("moved/result")
    assert result.shades == measured.shades
    assert result.images == {
        name: {"gfp": str(Path(f"moved/images/{name}_gfp.tif").absolute())} for name in MASKS
    }


@pytest.mark.parametrize(
    ("now", "moves"),
    [
        ({"a": "b", "b": "a"}, {"a": "b", "b": "a"}),
        ({"a": "b", "b": "c"}, {"b": "a", "c": "b"}),  # a was deleted, and the others moved up
        ({"a": None, "backup": "a"}, {}),
        ({"copy": "a", "another": "a"}, {}),
        ({"a": "a", "copy": "a"}, {}),
    ],
)
def test_which_files_count_as_renamed(project, now, moves):
    files = project.whole_files()
    project.groups = {name: name for name in files}
    worms = [replace(files.get(was, worm_of("painted", [1])), name=name) for name, was in now.items()]
    assert new_names(project, worms) == moves
    renamed = with_file_names(project, moves)
    assert len({*renamed.worms}) == 3 and all(renamed.groups[to] == was for was, to in moves.items())
