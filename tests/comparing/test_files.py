"""The command, and what it and Python write."""

from xml.etree import ElementTree

import pandas as pd
import pytest
from made_groups import brighter, grouped
from made_results import contents
from matplotlib.image import imread

import napari_greeda as greeda
from napari_greeda.cli import main


def test_the_command_writes_what_python_finds_and_keeps_the_groups(tmp_path, capsys):
    result = grouped({"wt": 4, "mut": 4, "spare": 1}, brighter)
    groups = {worm: {"wt": "b", "mut": "$a^$"}.get(group) for worm, group in result.groups.items()}
    pd.Series(groups, name="group").rename_axis("worm").to_csv(tmp_path / "groups.csv")
    result.groups = {}
    greeda.save(result, tmp_path / "result")
    command = ["compare", str(tmp_path / "result"), "-o", str(tmp_path / "out"), "--reference", "b"]
    assert main(command) == 1
    assert "No worm has a group" in capsys.readouterr().err

    assert main([*command, "--groups", str(tmp_path / "groups.csv"), "--background", "10"]) == 0
    said = capsys.readouterr()
    assert "gfp less background, $a^$ against b: 10 of 300 cells differ" in said.out
    assert "left out: spare1" in said.err
    written = pd.read_csv(tmp_path / "out" / "comparison.csv").fillna({"name": ""})
    pd.testing.assert_frame_equal(written, greeda.compare(result, groups, "b", background=10).table)
    assert greeda.load(tmp_path / "result").groups == result.groups

    assert main([*command, "--measurements", "gfp", "--plots", "png", "svg", "--cells", "adal"]) == 0
    for stem in ("gfp_heatmap", "gfp_$a^$_volcano", "gfp_$a^$_body", "gfp_cell_11"):
        assert imread(tmp_path / "out" / "plots" / f"{stem}.png").std() > 0.02
        assert "$a^$" in "".join(
            ElementTree.parse(tmp_path / "out" / "plots" / f"{stem}.svg").getroot().itertext()
        )


def test_a_cells_plot_has_a_dot_for_each_worm():
    result = grouped({"wt": 3, "mut": 4}, brighter)
    (axes,) = greeda.compare(result).plot("cell", "gfp", cell="ADAL").axes
    x, y = axes.collections[-1].get_offsets().T
    assert x.round().tolist() == [0] * 3 + [1] * 4
    assert y.tolist() == greeda.cell_by_worm(result, "gfp").loc[11].iloc[0].tolist()


@pytest.mark.parametrize("name", ["comparison.csv", "plots/gfp_heatmap.svg"])
def test_a_users_own_file_is_not_overwritten(tmp_path, name):
    (tmp_path / "plots").mkdir()
    (tmp_path / name).write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(greeda.InputError, match="would be overwritten"):
        greeda.compare(grouped({"wt": 3, "mut": 3})).save(tmp_path, plots=["svg"])
    assert contents(tmp_path) == before


def test_the_table_tells_the_tissues_that_the_atlas_knows():
    result = grouped({"wt": 3, "mut": 3})
    assert "tissue" not in greeda.compare(result, measurements=["gfp"]).table
    result.anatomy = {11: {"tissue": "neuron"}}
    tissues = greeda.compare(result, measurements=["gfp"]).table.set_index("cell")["tissue"]
    assert tissues[[10, 11]].tolist() == ["", "neuron"]
