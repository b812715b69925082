"""Groups, anatomy and midlines, as spreadsheets and people spoil them."""

import pytest
from made_results import make_result

from napari_greeda import InputError
from napari_greeda.io.tables.anatomy_table import read_anatomy
from napari_greeda.io.tables.group_table import read_groups
from napari_greeda.io.tables.midlines import read_midline


def test_groups_that_are_spelt_nearly_alike_are_one(table):
    result = make_result()
    first, second, third = result.worms[:3]
    groups, notes = read_groups(
        table(f"worm,group\n{first},Control.\n{second},control\n{third},control\n"), result
    )
    assert set(groups.values()) == {"control"}
    assert "Control. as control" in notes[0]


def test_anatomy(table):
    cells = read_anatomy(table('cell,name,tissue,partner\n1.0,A,neuron,NA\n"1,004",B,Neuron,A\n'))
    assert cells == {
        "a": {"cell": "1", "name": "A", "tissue": "neuron"},
        "b": {"cell": "1004", "name": "B", "tissue": "neuron", "partner": "A"},
    }
    with pytest.raises(InputError, match="names no cell"):
        read_anatomy(table("name,tissue\n"))


def test_a_midline_is_read_as_nuclei_are(table):
    path = table("Traced on Monday\nWorm;X (nm);Y (nm);Z (nm)\na;1.000,5;2000;3000\nb;1;1;1\n")
    assert read_midline(path, "a") == [pytest.approx([3, 2, 1.0005])]
    with pytest.raises(InputError, match="in voxels"):
        read_midline(table("x (px),y (px)\n1,2\n"), "a")
