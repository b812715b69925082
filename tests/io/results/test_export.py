from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import tifffile
from made_results import CELLS, LABELS, contents, make_result, mask_of, result_of
from small_inputs import VOXEL, read, write_mask

from napari_greeda import InputError, export, load, save
from napari_greeda.cli import main
from napari_greeda.io.cohort.folders import find_inputs
from napari_greeda.io.cohort.inputs import Input
from napari_greeda.io.results.export import export_steps


def test_relabelled_masks_are_imagej_stacks_with_their_voxel_size(project, tmp_path):
    before = contents(tmp_path / "project")
    export(project, tmp_path / "out", relabelled=True)
    for name, cells in CELLS.items():
        path = tmp_path / "out" / "relabelled" / f"{name}.tif"
        with tifffile.TiffFile(path) as file:
            assert file.is_imagej and (file.series[0].axes, file.series[0].dtype) == ("ZYX", np.uint16)
            np.testing.assert_equal(file.asarray(), mask_of(cells))
        source = read(path).source
        assert (source.voxel_size, source.unit) == (pytest.approx(VOXEL), "um")
    assert contents(tmp_path / "project") == before


def test_2d_arrays_with_unsafe_names_and_huge_ids(tmp_path):
    mask = mask_of([2**40, 3, 2**41, 9], np.uint64)[2]
    result = result_of([Input("../up", data=mask)], [[70000, 2, 3, 0]])
    result.matches[0].confidence[:] = 1
    path = export(result, tmp_path / "out", relabelled=True, masks={"../up": mask})[-1]
    assert path.parent == tmp_path / "out" / "relabelled"
    np.testing.assert_equal(tifffile.imread(path), mask_of([70000, 2, 3, 0], np.float32)[2])


def test_unsure_matches_can_be_left_out(project, tmp_path):
    export(project, tmp_path / "out", relabelled=True, min_confidence=0.7)
    np.testing.assert_equal(tifffile.imread(tmp_path / "out" / "relabelled" / "b.tif"), mask_of([1, 2]))
    lines = (tmp_path / "out" / "label_by_worm.csv").read_text().splitlines()
    assert lines == ["cell,name,a,b,c", "1,ADAL,10,4,7", "2,ADAR,20,3,", "3,,,,", "4,,,,"]


def test_worms_and_measurements_may_have_any_name(tmp_path):
    result = make_result(["cell", "name", "=x"])
    match = result.matches[0]
    match.worm = replace(match.worm, measurements={"a/b": np.ones(4), "Volume": np.ones(4)})
    names = [path.name for path in export(result, tmp_path)]
    assert names[-2:] == ["a%2Fb_by_worm.csv", "Volume (2)_by_worm.csv"]
    assert (tmp_path / "label_by_worm.csv").read_text().startswith("cell,name,cell,name,'=x\n")


def test_an_export_among_the_masks_is_not_taken_for_worms_and_can_be_repeated(project, tmp_path):
    project.matches[0].midline = np.eye(3)
    folder = tmp_path / "project" / "masks"
    save(project, folder)
    assert export(project, folder, relabelled=True) == export(project, folder, relabelled=True)
    assert [given.name for given in find_inputs([folder])] == list(LABELS)


@pytest.mark.parametrize("name", ["nuclei.csv", "relabelled/b.tif"])
def test_a_users_file_is_not_overwritten(project, tmp_path, name):
    write_mask(tmp_path / "out" / name, mask_of([1, 2]))
    before = contents(tmp_path / "out")
    with pytest.raises(InputError, match="would be overwritten"):
        export(project, tmp_path / "out", relabelled=True)
    assert contents(tmp_path / "out") == before


def test_an_earlier_export_that_became_an_input_is_not_overwritten(project, tmp_path):
    copies = export(project, tmp_path / "out", relabelled=True)[-2:]
    again = result_of(find_inputs(copies), [CELLS["b"], CELLS["c"]])
    with pytest.raises(InputError, match="is an input"):
        export(again, tmp_path / "out", relabelled=True)


def test_a_refusal_or_a_cancel_leaves_no_partial_output(project, result, tmp_path):
    steps = export_steps(project, tmp_path / "out", relabelled=True)
    next(steps), next(steps), next(steps), steps.close()
    write_mask(tmp_path / "project" / "masks" / "c.tif", mask_of([1, 2]))
    with pytest.raises(InputError, match=r"c\.tif has changed"):
        export(project, tmp_path / "out", relabelled=True)
    with pytest.raises(InputError, match="no mask to relabel"):
        export(result, tmp_path / "out", relabelled=True)
    assert not (tmp_path / "out").exists()


def test_the_commands_measure_and_export_and_keep_the_edits(project, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    project.swap("a", 10, 20)
    save(project, "result")
    (tmp_path / "project").rename("elsewhere")
    for name in "ab":
        write_mask(tmp_path / "raw" / f"{name}_gfp.tif", mask_of([100, 200, 300, 400]))

    assert main(["measure", "result", "raw"]) == 1
    assert "--inputs" in capsys.readouterr().err
    assert main(["measure", "result", "raw", "--inputs", "elsewhere/masks"]) == 0
    assert "No gfp image was found for c." in capsys.readouterr().out
    assert load("result").edits == project.edits

    assert main(["export", "result", "-o", "out", "--relabelled"]) == 0
    assert "3 relabelled masks" in capsys.readouterr().out
    assert pd.read_csv("out/gfp_by_worm.csv")["a"].tolist()[:3] == [200, 100, 300]
    statistics = pd.read_csv("out/cell_statistics.csv").query("measurement == 'gfp'")
    assert statistics["mean"].tolist() == [150, 150, 300, 400]
