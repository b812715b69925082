"""What is asked about a table that is not clear, and how the user answers."""

import io

import numpy as np
import pandas as pd
import pytest
from small_inputs import assert_boxes, clouds, read, read_all

import napari_greeda as ng
from napari_greeda import InputError, Settings, job
from napari_greeda.cli import main
from napari_greeda.core.progress import finish
from napari_greeda.io.cohort.one_worm import current_checksum
from napari_greeda.io.results.reading_again import inputs_of
from napari_greeda.io.results.saved import changed_inputs
from napari_greeda.io.tables.answers import TableQuestion

ROWS = "1,4,3,1.5,60\n2,12,8.5,3,100\n3,21.5,14,4,60\n"
LONG = "worm,label,x,y,z,volume\n" + "".join(f"{w},{row}\n" for row in ROWS.split() for w in ("b", "a"))


@pytest.mark.parametrize(
    ("header", "answers"),
    [
        ("label,u,v,w,volume\n", []),
        ("", ["volume=5"]),
        ("label,x,y,plane,depth\n", ["volume=depth"]),
        ("label,x (um),y (um),z,volume\n", []),
    ],
)
def test_the_likeliest_answer_is_offered(header, answers, table):
    path = table(header + ROWS)
    with pytest.raises(TableQuestion, match=r"w\.csv.*--columns") as asked:
        read(path.parent)
    assert_boxes(read(path.parent, columns=[*asked.value.columns, *answers]))


def test_letters_in_the_headings_order_the_guess(table):
    with pytest.raises(TableQuestion, match="x=Px y=Py z=Pz"):
        read(table("Pz,Py,Px,gfp\n1.5,2,3,4\n2,3,4,5\n"))


def test_two_sets_of_coordinates_are_asked_about(table):
    with pytest.raises(TableQuestion, match="several sets"):
        read(table("raw_x,raw_y,fit_x,fit_y\n1,2,3,4\n"))


def test_an_answer_overrides_the_headings_and_is_part_of_the_checksum(table):
    answers = {"x": "Z", "z": "x", "unit": "nm"}
    worm = read(table("label,z,y,x,volume\n" + ROWS), columns=answers)
    np.testing.assert_allclose(worm.positions[0], [0.0015, 0.003, 0.004])
    assert current_checksum(worm.source, Settings(columns=answers)) == worm.source.checksum


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": ["z=dpeth"]}, "No table has the column 'dpeth'"),
        ({"split_by": "animal"}, "No table has the column 'animal'"),
        ({"columns": ["colour=x"]}, "ROLE=HEADING"),
        ({"columns": ["unit=parsec"]}, "not a unit"),
        ({"columns": ["z=x"]}, "two coordinates"),
    ],
)
def test_answers_that_do_not_fit(options, message, table):
    with pytest.raises(InputError, match=message):
        read(table("label,x,y,z,volume\n" + ROWS), **options)


@pytest.mark.parametrize("heading", ["worm", "Image", "who"])
def test_a_table_of_several_specimens(heading, table):
    content = LONG.replace("worm", heading)
    for given in (table(content), pd.read_csv(io.StringIO(content))):
        with pytest.raises(TableQuestion) as asked:
            read(given)
        worms = read_all(given, split_by=asked.value.split_by)
        assert [worm.name for worm in worms] == ["b", "a"]
        for worm in worms:
            assert_boxes(worm)


def test_splitting_by_two_columns_or_by_none(table):
    path = table("worm,time,y,x\na,1,0,0\na,2,0,1\nb,1,0,2\n")
    with pytest.raises(TableQuestion, match="worm,time"):
        read_all(path, split_by="worm")
    worms = read_all(path, split_by="worm,time")
    assert {worm.name: worm.positions[0, 2] for worm in worms} == {"a_1": 0, "a_2": 1, "b_1": 2}
    assert [len(worm) for worm in read_all(path, split_by="worm,none")] == [2, 1]
    assert len(read(path, split_by="none")) == 3


def test_specimens_of_one_name_keep_their_tables_name(table):
    worms = read_all([table(LONG, "mon.csv"), table(LONG, "tue.csv")], split_by="worm")
    assert [worm.name for worm in worms] == ["mon_b", "mon_a", "tue_b", "tue_a"]


def test_answers_on_the_command_line_stay_with_the_result(table, tmp_path):
    rows = [f"w{k},{z},{y},{x},c{n}\n" for k, one in enumerate(clouds()) for n, (z, y, x) in enumerate(one)]
    path = table("who,u,v,w,called\n" + "".join(rows))
    answers = ["--columns", "z=u", "y=v", "x=w", "name=called", "--split-by", "who"]
    assert main(["match", str(path), "-o", str(tmp_path / "out"), *answers, "--names-from", str(path)]) == 0
    result = ng.load(tmp_path / "out")
    assert changed_inputs(result) == {}
    again = finish(job.read(inputs_of(result), result.settings))
    assert [(worm.name, worm.given_names[1]) for worm in again] == [("w0", "c0"), ("w1", "c0"), ("w2", "c0")]
    np.testing.assert_allclose(again[2].positions, clouds()[2])
    table("who,u,v,w,called\n" + "".join(rows[:-1]))
    assert [*changed_inputs(result)] == ["w2"]
