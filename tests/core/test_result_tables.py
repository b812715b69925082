import csv
from dataclasses import replace
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pytest
from made_results import make_result, match_of, worm_of

from napari_greeda import InputError, cell_by_worm, cell_statistics, load, save
from napari_greeda.io.escaping import escape, file_stems, unescape


def rows(path):
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def measured(result):
    for match, values in zip(result.matches, ([1.0, 2, 3, 99], [3.0, 6, 9, 12]), strict=False):
        match.worm = replace(match.worm, measurements={"gfp": np.array(values)})
    return result


def test_matches_csv(result, tmp_path):
    result.confirm("a", 20)
    save(result, tmp_path)
    assert (tmp_path / "matches.csv").read_text().splitlines()[:5] == [
        "worm,label,cell,name,confidence,z,y,x,volume,radius_1,radius_2,radius_3,"
        "aligned_z,aligned_y,aligned_x,edited",
        "a,10,1,ADAL,0.875,0,1,2,1,1,1,1,1,2,3,False",
        "a,20,2,ADAR,1,3,4,5,2,1,1,1,4,5,6,True",
        "a,30,3,,0.625,6,7,8,3,1,1,1,7,8,9,False",
        "a,40,,,,9,10,11,4,1,1,1,10,11,12,False",
    ]
    assert len(rows(tmp_path / "matches.csv")) == 11


def test_cell_and_worm_tables(result):
    result.confirm("a", 20)
    cells = result.cell_table()
    assert cells[["cell", "name", "worms", "confidence", "lowest_confidence", "edited"]].values.tolist() == [
        [1, "ADAL", 3, 0.875, 0.875, 0],
        [2, "ADAR", 2, 0.875, 0.75, 1],
        [3, "", 3, 0.625, 0.625, 0],
        [4, "", 2, 0.5, 0.5, 0],
    ]
    worms = result.worm_table()[["worm", "nuclei", "matched", "edited"]]
    assert worms.values.tolist() == [["a", 4, 3, 1], ["b", 4, 4, 0], ["c", 3, 3, 0]]


def test_a_result_without_matches_has_empty_cell_tables(result):
    for match in result.matches:
        match.cells[:] = 0
    assert len(result.cell_table()) == len(cell_by_worm(result)) == len(cell_statistics(result)) == 0


def test_a_measurement_cannot_take_the_place_of_a_column(result):
    match = result.matches[0]
    match.worm = replace(match.worm, measurements={"confidence": np.full(4, 5.0)})
    assert result.measurements == ["input_confidence"]
    assert result.table().loc[0, ["confidence", "input_confidence"]].tolist() == [0.875, 5]


def test_cell_by_worm(measured):
    table = cell_by_worm(measured, "gfp")
    assert table.index.tolist() == [(1, "ADAL"), (2, "ADAR"), (3, ""), (4, "")]
    assert table.columns.tolist() == ["a", "b", "c"]
    np.testing.assert_equal(table.values.T, [[1, 2, 3, np.nan], [3, 6, 9, 12], [np.nan] * 4])
    np.testing.assert_equal(
        cell_by_worm(measured, "gfp", min_confidence=0.7)["b"].values, [3, 6, np.nan, np.nan]
    )


def test_labels_by_worm_stay_exact(result):
    result.matches[0] = match_of(worm_of("a", [2**63 + 1, 5], np.uint64), [2, 1])
    assert cell_by_worm(result)["a"].tolist() == [5, 2**63 + 1, pd.NA, pd.NA]


def test_cell_statistics(measured):
    table = cell_statistics(measured, "gfp")
    assert table["count"].tolist() == [2, 2, 2, 1]
    assert table["mean"].tolist() == [2, 4, 6, 12]
    np.testing.assert_allclose(table["std"], [2**0.5, 8**0.5, 18**0.5, np.nan])
    assert cell_statistics(measured)["measurement"].unique().tolist() == ["volume", "gfp"]


def test_an_unknown_measurement_lists_the_known_ones(measured):
    with pytest.raises(InputError, match=r"'rfp' was measured.*gfp"):
        cell_by_worm(measured, "rfp")
    with pytest.raises(InputError, match="between 0 and 1"):
        cell_statistics(measured, min_confidence=90)


@pytest.mark.parametrize(
    "names", [("=1+1", "-ctrl", "@sum"), ("'=x", " +1", "'plain"), ("Würmchen 线虫", 'a,"b"\r', "NA")]
)
def test_names_stay_text_and_come_back_unchanged(names, tmp_path):
    result = make_result(names)
    result.names = dict(enumerate(names, 1))
    save(result, tmp_path)
    table = rows(tmp_path / "matches.csv")
    for column in ("worm", "name"):
        written = list(dict.fromkeys(row[column] for row in table if row[column]))
        assert not any(text.lstrip().startswith(tuple("=+-@")) for text in written)
        assert [unescape(text) for text in written] == list(names)
    assert (load(tmp_path).worms, load(tmp_path).names) == (list(names), result.names)
    has_mark = (tmp_path / "matches.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    assert has_mark == (not "".join(names).isascii())


def test_any_text_can_be_unescaped_and_made_a_file_name(tmp_path):
    rng = np.random.default_rng(0)
    pieces = [*"'=+-@ \t\r./\\:*%<é", "2F", "con", "a"]
    for _ in range(1000):
        text = "".join(rng.choice(pieces, rng.integers(1, 5)))
        assert unescape(escape(text)) == text
        (stem,) = file_stems([text])
        assert unquote(stem) == text
        assert not set(stem) & set('<>:"/\\|?*\t\r') and stem == stem.strip(". ")


def test_file_names_are_distinct_short_and_no_devices():
    assert file_stems(["worm 1", "A", "a", "../x", "NUL", "é" * 300]) == [
        *("worm 1", "A", "a (2)", "%2E.%2Fx", "%4EUL"),
        "é" * 100,
    ]
