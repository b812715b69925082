"""The sample worms, from masks to an expression table, through the real matching."""

import pandas as pd
import pytest

import napari_greeda as greeda
from napari_greeda.cli import main
from napari_greeda.samples import simulated


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("result")
    assert main(["match", str(simulated.MASKS), "-o", str(folder), "--atlas", "l1", "-q"]) == 0
    return folder


def share_named_right(result):
    answers = simulated.answers()
    return pd.Series([answers[row.worm][row.label] == row.name for row in result.table().itertuples()]).mean()


def test_the_sample_matches_its_answers_without_a_warning(folder):
    result = greeda.load(folder)
    assert share_named_right(result) > 0.95
    assert [match.warnings for match in result.matches] == [()] * 4


def test_the_reporter_is_found_in_the_muscles(folder):
    result = greeda.load(folder)
    greeda.measure(result, simulated.IMAGES)
    brightest = greeda.cell_statistics(result, "reporter").nlargest(60, "median")
    assert brightest["name"].str.fullmatch(r"[DV][LR]\d+").all()


def test_edits_and_measurements_survive_saving_and_a_rematch(folder, tmp_path, capsys):
    result = greeda.load(folder)
    worm = result.worms[0]
    first, last = result.members(1)[worm], result.members(558)[worm]
    result.swap(worm, first, last)
    result.rename(2, "mine")
    greeda.measure(result, simulated.IMAGES)
    greeda.save(result, tmp_path)

    command = ["match", str(simulated.MASKS), "-o", str(tmp_path), "-q"]
    assert main(command) == 1
    assert "--overwrite-edits" in capsys.readouterr().err
    assert main([*command, "--previous", str(tmp_path)]) == 0
    again = greeda.load(tmp_path)
    assert (again.edits, again.measurements) == (result.edits, ["reporter"])
    assert (again.members(1)[worm], again.names[2]) == (last, "mine")
    again.undo(), again.undo()
    assert (again.members(1)[worm], again.names[2]) == (first, greeda.load(folder).names[2])


def test_a_result_saved_as_an_atlas_names_a_single_worm(folder, tmp_path):
    atlas = tmp_path / "own.atlas"
    assert main(["atlas", str(folder), "-o", str(atlas)]) == 0
    single = greeda.match([simulated.MASKS / "simulated-2.tif"], atlas=atlas)
    assert share_named_right(single) > 0.95
    with pytest.raises(greeda.InputError, match="is an input"):
        greeda.save_atlas(single, atlas)
