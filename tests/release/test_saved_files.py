"""Results and atlases that the first release saved open whole. See `write_files.py`."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import tifffile

import napari_greeda as greeda


def assert_holds(new, old):
    """A table starts with the earlier one's columns, and has their values."""
    new, old = pd.read_csv(new), pd.read_csv(old)
    pd.testing.assert_frame_equal(new.iloc[:, : old.shape[1]], old)


def holds(new, old):
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items() if key != "path")
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return repr(new) == repr(old)  # NaN is a confidence too


def test_a_result_is_saved_again_with_all_that_it_held():
    greeda.save(greeda.load("result"), "again")
    for table in "matches.csv", "cells.csv", "worms.csv":
        assert_holds(Path("again", table), Path("result", table))
    with zipfile.ZipFile("again/result.greeda") as new, zipfile.ZipFile("result/result.greeda") as old:
        arrays = [name for name in old.namelist() if name != "result.json"]
        assert [name for name in arrays if new.read(name) != old.read(name)] == []
        before, after = (json.loads(archive.read("result.json")) for archive in (old, new))
    for key in before.keys() - {"version", "relative_paths"}:
        assert holds(after[key], before[key]), key


def test_its_masks_and_tables_are_found_unchanged_and_export_the_same():
    result = greeda.load("result")
    assert greeda.changed_inputs(result) == {}
    written = {
        path.relative_to("again")
        for path in greeda.export(result, "again", relabelled=True, min_confidence=0.5)
    }
    earlier = {path.relative_to("export") for path in Path("export").rglob("*.*")}
    assert len(earlier) == 9 and earlier <= written
    for path in earlier:
        if path.suffix == ".csv":
            assert_holds("again" / path, "export" / path)
        else:
            assert np.array_equal(tifffile.imread("again" / path), tifffile.imread("export" / path))


def test_its_edits_can_be_redone_and_undone_past_its_rematch():
    result, known = greeda.load("result"), json.loads(Path("result.json").read_text())
    assert (result.edits, result.next_cell, result.unsaved) == (known["edits"], known["next"], False)
    assert result.members("=mine") == dict.fromkeys("abcd", 2)
    assert result.redo() == "Unmatch nucleus 16 of d"
    while result.undo():
        pass
    table = result.table()
    assert not table["edited"].any() and (table.groupby("label")["cell"].nunique(dropna=False) == 1).all()
    assert result.members("N2") == dict.fromkeys("abcd", 2)


def test_it_is_rematched_and_replaced_with_its_edits_numbers_and_measurements():
    earlier = greeda.load("result")
    result = greeda.match(previous=earlier)
    columns = ["worm", "label", "cell", "name", "edited", "gfp", "rfp"]
    new, old = (one.table()[columns] for one in (result, earlier))
    new.loc[~old["edited"] & (old["label"] == 14), "cell"] = 11  # they may follow the edit of c's 14
    pd.testing.assert_frame_equal(new, old)
    greeda.save(result, "result")
    assert greeda.load("result").edits == earlier.edits


def test_an_atlas_gives_its_numbers_and_names():
    table = greeda.match("masks", images="images", atlas="own.atlas", features=["gfp"]).cell_table()
    known = pd.read_csv("own_atlas_cells.csv", keep_default_na=False)
    pd.testing.assert_frame_equal(table[["cell", "name", "worms"]], known[["cell", "name", "worms"]])
    np.testing.assert_allclose(table["aligned_x"], known["aligned_x"], atol=1)
    assert greeda.match(["masks/b.tif"], atlas="own.atlas").members("N3") == {"b": 3}
