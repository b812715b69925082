"""Atlases from specimens that carry names, through Python and the command."""

import numpy as np
import pandas as pd
import pytest
import tifffile
from simulated import blobs

import napari_greeda as greeda
from napari_greeda.cli import main
from napari_greeda.io.results.atlas_file import read_atlas

NUCLEI = 60
NAMES = [f"Cell{label}" for label in range(1, NUCLEI + 1)]


def table_of(worm):
    return pd.DataFrame(
        {"label": worm.labels, "name": NAMES} | dict(zip("zyx", worm.positions.T, strict=True))
    )


@pytest.fixture(scope="module")
def tables():
    return {worm.name: table_of(worm) for worm in blobs(9, nuclei=NUCLEI)}


@pytest.fixture(scope="module")
def untidy(tables):
    """A fit to specimens with every fault that names have in practice. The last one is kept out."""
    given = {name: table.copy() for name, table in list(tables.items())[:-1]}
    given["b0"]["z"] *= -1
    given["b1"]["name"] = given["b1"]["name"].str.upper()
    given["b2"].loc[20:, "name"] = ""
    given["b3"] = given["b3"][:35]
    given["b4"].loc[[0, 1], "name"] = ["Cell2", "Cell1"]
    given["b5"]["name"] = np.random.default_rng(0).permutation(NAMES)
    given["b6"].loc[6, "name"] = "Cel7"
    return greeda.fit_atlas(given, cross_validate=True, credit="Simulated.", threads=1)


def test_what_disagrees_with_the_rest_is_listed(untidy):
    table = untidy.disagreement_table()
    assert table[table["label"].isna()]["worm"].tolist() == ["b5"]
    assert table.dropna()[["worm", "label", "name", "looks_like"]].to_numpy().tolist() == [
        ["b4", 1, "Cell2", "Cell1"],
        ["b4", 2, "Cell1", "Cell2"],
        ["b6", 7, "Cel7", "Cell7"],
    ]
    assert any("Mirror images" in note and note.endswith(": b0.") for note in untidy.notes)
    assert sorted(untidy.atlas.names) == sorted(NAMES)


def test_cross_validation_reports_each_cell_and_specimen(untidy):
    cells, specimens = untidy.accuracy_table().set_index("name"), untidy.specimen_table().set_index("worm")
    assert 0.9 < untidy.accuracy < 1
    assert cells.loc["Cell1", ["tried", "mistaken_for"]].tolist() == [7, "Cell2"]
    assert specimens["named"].tolist() == [60, 60, 20, 35, 60, 60, 60]


def test_the_saved_atlas_names_a_new_specimen(untidy, tables, tmp_path):
    paths = untidy.save(tmp_path / "my.atlas")
    assert [path.stem for path in paths] == ["my", "my_disagreements", "my_accuracy", "my_specimens"]
    assert read_atlas(paths[0]).calibration == untidy.atlas.calibration
    result = greeda.match([tables["b8"].drop(columns="name")], atlas=paths[0])
    assert np.mean([result.names.get(cell) for cell in result.matches[0].cells] == np.array(NAMES)) > 0.93
    assert not result.matches[0].mirrored


def test_the_command_takes_masks_with_name_files_and_anatomy(tmp_path, capsys):
    (folder := tmp_path / "masks").mkdir()
    for worm in blobs(3, nuclei=NUCLEI):
        mask = np.zeros((100, 100, 100), np.uint8)
        for label, (z, y, x) in zip(worm.labels, (worm.positions * 5 + 50).astype(int), strict=True):
            mask[z : z + 2, y : y + 2, x : x + 2] = label
        tifffile.imwrite(folder / f"{worm.name}.tif", mask)
        table_of(worm)[["label", "name"]].to_csv(folder / f"{worm.name}_names.csv", index=False)
    anatomy, path = tmp_path / "anatomy.csv", tmp_path / "my.atlas"
    pd.DataFrame({"name": NAMES, "tissue": ["gut", "skin"] * 30}).to_csv(anatomy, index=False)
    assert main(["atlas", str(folder), "--named", "-o", str(path), "--anatomy", str(anatomy)]) == 0
    assert "60 of them named, to 3 specimens" in capsys.readouterr().out
    assert read_atlas(path).tissues == ("gut", "skin")


def test_specimens_without_enough_names_are_refused(tables):
    with pytest.raises(greeda.InputError, match="No specimen has names"):
        greeda.fit_atlas({name: table.drop(columns="name") for name, table in tables.items()})
    with pytest.raises(greeda.InputError, match="Most names of b0 are given to several nuclei"):
        greeda.fit_atlas({**tables, "b0": tables["b0"].assign(name=NAMES[:30] * 2)})
    with pytest.raises(greeda.InputError, match="No specimen has 5 different names"):
        greeda.fit_atlas({name: table.assign(name=NAMES[:3] + [""] * 57) for name, table in tables.items()})
