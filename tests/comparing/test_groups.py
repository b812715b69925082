"""Where a worm's group comes from."""

import numpy as np
import pytest
from made_results import match_of, worm_of

from napari_greeda import InputError, Result, Settings
from napari_greeda.core.groups import groups_by_folder
from napari_greeda.core.worm import Source
from napari_greeda.io.tables.group_table import read_groups


def result_with(paths):
    worms = [worm_of(name, [1, 2], source=Source("mask", f"/study/{path}")) for name, path in paths.items()]
    return Result([match_of(worm, [1, 2]) for worm in worms], Settings())


@pytest.mark.parametrize(
    ("paths", "groups"),
    [
        ("wt/a.tif wt/b.tif mut/c.tif", "wt wt mut"),
        ("wt/masks/a.tif wt/masks/b.tif mut/masks/a.tif", "wt wt mut"),
        ("wt/a/mask.tif wt/b/mask.tif mut/c/mask.tif", "wt wt mut"),
        ("a.tif b.tif mut/c.tif", "study study mut"),
        ("wt/1/a.tif wt/1/b.tif wt/2/c.tif mut/1/d.tif", "wt/1 wt/1 wt/2 mut/1"),
        ("a.tif b.tif", ""),
        ("a/mask.tif b/mask.tif", ""),
    ],
)
def test_groups_by_folder(paths, groups):
    result = result_with({f"w{k}": path for k, path in enumerate(paths.split())})
    assert list(groups_by_folder(result).values()) == groups.split()


@pytest.fixture
def read(tmp_path):
    result = result_with({"007": "007.tif", "day1/w": "day1/w.tif", "day2/w": "day2/w.tif", "two": "two.tif"})
    whole = result.matches.pop().worm
    result.matches += [match_of(whole.as_animal(k, np.array([k - 1])), [1]) for k in (1, 2)]

    def read(text, encoding="utf-8"):
        (tmp_path / "groups.csv").write_bytes(text.encode(encoding))
        return read_groups(tmp_path / "groups.csv", result)

    return read


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("worm,group\n007,none\nday1/w,20 °C\ntwo#1,01\ntwo#2,-Fe\n", "utf-8"),
        (
            "My study\r\n\r\nGroup;Date;Worm\r\nnone;1;7\r\n20  °C ;1;DAY1/W\r\n01;;two\r\n'-Fe;;two#2",
            "utf-16",
        ),
        (
            "worm\tgroup\n007.tif\tnone\nC:\\day1\\w.tif\t20 °C\nday2/w\tNA\ntwo#2\t-Fe\ntwo\t01\n",
            "utf-8-sig",
        ),
    ],
)
def test_a_table_is_read_as_people_write_it(read, text, encoding):
    assert read(text, encoding) == ({"007": "none", "day1/w": "20 °C", "two#1": "01", "two#2": "-Fe"}, [])


def test_unknown_worms_and_a_guessed_encoding_are_said(read):
    groups, (unknown, guessed) = read("worm,group\ntwo,20 °C\nthree,b\n", "cp1252")
    assert groups == {"two#1": "20 °C", "two#2": "20 °C"}
    assert unknown.endswith("groups.csv: three.")
    assert "encoding was guessed" in guessed


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("worm,strain\n007,a\n", "the columns worm and group"),
        ("worm,group\n007,a\n007,b\n", "line 3, 007 is put in the group b, but it is already in a"),
        ("worm,group\nw.tif,a\n", "could be day1/w, day2/w"),
        ("worm,group\nthree,a\n", "No worm is given a group.*The worms are 007"),
    ],
)
def test_a_table_that_is_not_clear_is_refused(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text)
