import errno
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from made_results import LABELS, contents, make_result, mask_of, match_of, state, worm_of
from small_inputs import write_mask

from napari_greeda import InputError, Settings, changed_inputs, load, save
from napari_greeda.core.worm import Source
from napari_greeda.io.atomic import atomic_write
from napari_greeda.io.results import saved
from napari_greeda.io.results.saved import SavedEditsError, check_output, is_saved


def sources(result):
    return [Path(match.worm.source.path) for match in result.matches]


def test_everything_comes_back(project, tmp_path):
    extras = {
        "measurements": {"gfp/1": np.array([1, np.nan])},
        "given_names": {5: "É"},
        "notes": ("A note.",),
    }
    odd = match_of(worm_of("odd \udcff", [5, 2**63 + 1], np.uint64, **extras), [2, 0])
    project.matches.append(replace(odd, quality=np.float32(0.5), mirrored=np.True_, warnings=("Coiled.",)))
    project.settings = Settings(seed=3, atlas="l1", voxel_size=(1, 2, 3), features=["gfp/1"], effort="fast")
    project.notes = ("Names disagree.",)
    project.swap("a", 10, 40), project.rename(3, "AVAL"), project.unmatch("odd \udcff", 5), project.undo()
    path = save(project, tmp_path / "new" / "result")
    assert not project.unsaved
    assert is_saved(path) and is_saved(path.parent) and not is_saved(tmp_path)
    assert state(load(path)) == state(load(path.parent)) == state(project)

    opened = load(path)
    assert opened.redo() == "Unmatch nucleus 5 of odd \udcff"
    assert opened.unsaved
    while opened.undo():
        pass
    assert opened.members(1) == {"a": 10, "b": 4, "c": 7}


def test_the_same_result_gives_the_same_bytes(tmp_path):
    save(make_result(), tmp_path / "one"), save(make_result(), tmp_path / "two")
    assert contents(tmp_path / "one") == contents(tmp_path / "two")


def test_masks_are_found_when_moved_along_or_left_behind(project, tmp_path):
    atlas = tmp_path / "project" / "own.atlas"
    atlas.touch()
    project.settings = Settings(atlas=atlas)
    save(project, tmp_path / "project" / "result")
    shutil.copytree(tmp_path / "project" / "result", tmp_path / "alone")
    assert sources(load(tmp_path / "alone")) == sources(project)

    moved = (tmp_path / "project").rename(tmp_path / "moved").resolve()
    opened = load(moved / "result")
    assert sources(opened) == [moved / "masks" / f"{name}.tif" for name in LABELS]
    assert opened.settings.atlas == str(moved / "own.atlas")
    assert changed_inputs(opened) == {}

    assert "a.tif is missing" in changed_inputs(load(tmp_path / "alone"))["a"]
    assert changed_inputs(load(tmp_path / "alone", inputs=moved / "masks")) == {}


def test_a_result_from_another_system_finds_its_masks(project, tmp_path):
    worm = project.matches[0].worm
    project.matches[0].worm = replace(worm, source=replace(worm.source, path=r"Q:\data\masks\a.tif"))
    save(project, tmp_path / "result")
    assert changed_inputs(load(tmp_path / "result", inputs=tmp_path / "project")) == {}


def test_changed_masks_are_noticed_but_resaved_ones_are_not(project):
    a, b, c = sources(project)
    write_mask(a, mask_of(LABELS["a"], np.float32))
    write_mask(b, np.roll(mask_of(LABELS["b"]), 1, 2))
    c.write_bytes(c.read_bytes()[:100])
    problems = changed_inputs(project)
    assert list(problems) == ["b", "c"]
    assert "b.tif has changed" in problems["b"] and "c.tif" in problems["c"]


def test_saved_edits_are_kept_unless_told(result, tmp_path):
    save(result, tmp_path), save(make_result(), tmp_path)
    result.confirm("a", 10)
    save(result, tmp_path)
    before = contents(tmp_path)
    for attempt in (lambda: check_output(tmp_path), lambda: save(make_result(), tmp_path)):
        with pytest.raises(SavedEditsError, match="--overwrite-edits"):
            attempt()
    assert contents(tmp_path) == before
    save(make_result(), tmp_path, overwrite_edits=True)
    assert load(tmp_path).edits == []


def test_a_result_may_replace_its_own_ancestor_but_not_a_colleagues_work(result, tmp_path):
    result.confirm("a", 10)
    save(result, tmp_path)
    mine, theirs = make_result().inherit(load(tmp_path)), load(tmp_path)
    mine.undo(), mine.unmatch("b", 1)
    save(mine, tmp_path)
    theirs.confirm("c", 7)
    with pytest.raises(SavedEditsError):
        save(theirs, tmp_path)
    assert load(tmp_path).edits == ["Unmatch nucleus 1 of b"]


def test_an_unreadable_result_is_not_overwritten_unless_told(result, tmp_path):
    (tmp_path / "result.greeda").write_bytes(b"PK")
    with pytest.raises(SavedEditsError, match="may hold manual edits"):
        save(result, tmp_path)
    assert load(save(result, tmp_path, overwrite_edits=True)).worms == result.worms


def test_a_renamed_file_is_opened_but_not_taken_for_a_folder(result, tmp_path):
    copy = save(result, tmp_path).rename(tmp_path / "monday.greeda")
    assert load(copy).worms == result.worms
    assert save(result, copy) == copy


def test_inputs_and_a_users_own_files_are_never_overwritten(result, tmp_path):
    table = tmp_path / "cells.csv"
    table.write_text("z,y,x\n1,2,3\n")
    with pytest.raises(InputError, match=r"cells\.csv is not as napari-greeda writes it"):
        save(result, tmp_path, overwrite_edits=True)
    os.link(table, tmp_path / "linked.csv")
    match = result.matches[0]
    match.worm = replace(match.worm, source=Source("table", str(tmp_path / "linked.csv")))
    with pytest.raises(InputError, match=r"cells\.csv is an input"):
        save(result, tmp_path, overwrite_edits=True)
    assert table.read_text() == "z,y,x\n1,2,3\n"


def test_an_unwritable_folder_is_found_beforehand_and_nothing_is_made(tmp_path, monkeypatch):
    check_output(tmp_path / "new" / "deep")
    assert not list(tmp_path.iterdir())
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="file is a file"):
        check_output(tmp_path / "file" / "result")
    (tmp_path / "taken" / "matches.csv").mkdir(parents=True)
    with pytest.raises(InputError, match="is a folder"):
        check_output(tmp_path / "taken")

    def denied(_):  # permissions do not bind root, so they are simulated
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr("napari_greeda.io.atomic._probe", denied)
    with pytest.raises(InputError, match="cannot be written: Permission denied"):
        check_output(tmp_path / "new")


@pytest.mark.parametrize(
    ("fault", "seen"),
    [
        (OSError(errno.ENOSPC, "No space left on device"), InputError),
        (KeyboardInterrupt(), KeyboardInterrupt),
    ],
)
def test_a_failure_on_the_last_file_leaves_the_earlier_result_whole(
    result, tmp_path, monkeypatch, fault, seen
):
    save(result, tmp_path)
    before, write = contents(tmp_path), saved.write_csv

    def failing(table, path):
        write(table, path)
        if "quality" in table:
            raise fault

    monkeypatch.setattr(saved, "write_csv", failing)
    result.unmatch("a", 10)
    with pytest.raises(seen):
        save(result, tmp_path)
    assert contents(tmp_path) == before
    assert result.unsaved


def test_ctrl_c_between_the_renames_still_finishes_the_set(result, tmp_path, monkeypatch):
    save(result, tmp_path / "interrupted")
    result.unmatch("a", 10)
    save(result, tmp_path / "whole")
    rename, calls = os.replace, []

    def interrupted(source, target):
        calls.append(target)
        if len(calls) == 2:
            raise KeyboardInterrupt
        rename(source, target)

    monkeypatch.setattr(os, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        save(result, tmp_path / "interrupted")
    assert contents(tmp_path / "interrupted") == contents(tmp_path / "whole")


def test_a_kill_leaves_the_earlier_result_whole(result, tmp_path):
    save(result, tmp_path)
    before = contents(tmp_path)
    script = """
import os, sys, napari_greeda
result = napari_greeda.load(sys.argv[1])
result.unmatch("a", 10)
os.fsync = lambda _: os._exit(9)
napari_greeda.save(result, sys.argv[1])
"""
    assert subprocess.run([sys.executable, "-c", script, tmp_path]).returncode == 9
    assert {
        name: data for name, data in contents(tmp_path).items() if not name.name.startswith(".")
    } == before


def test_a_failed_write_leaves_no_new_folder(tmp_path):
    with pytest.raises(KeyboardInterrupt), atomic_write(tmp_path / "new" / "deep" / "file") as draft:
        draft.write_text("half")
        raise KeyboardInterrupt
    assert not list(tmp_path.iterdir())


def test_what_a_user_sets_by_hand_cannot_make_a_result_that_does_not_open(project, tmp_path):
    project.groups = {"a": 1, "b": None}
    save(project, tmp_path / "out")
    assert load(tmp_path / "out").groups == {"a": "1"}
    with pytest.raises(InputError, match="No worm is called 'A'"):
        save(project, tmp_path / "out", masks={"A": mask_of([1])})
    project.hints["a"] = "mirrored"
    with pytest.raises(InputError, match="a Hint for each worm"):
        save(project, tmp_path / "out")
    assert load(tmp_path / "out").hints == {}


def test_images_that_are_parts_of_files_or_slices_are_found_after_a_move(project, tmp_path):
    folder = tmp_path / "project"
    for name in "a.h5", "b [1]_z1.tif":
        (folder / name).touch()
    project.images = {"a": {"gfp": str(folder / "a.h5" / "raw"), "rfp": str(folder / "b [1]_z*.tif")}}
    save(project, folder / "result")
    moved = folder.rename(tmp_path / "moved")
    images = load(moved / "result", inputs=moved / "masks").images
    assert images == {"a": {"gfp": str(moved / "a.h5" / "raw"), "rfp": str(moved / "b [1]_z*.tif")}}
