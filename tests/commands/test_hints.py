"""A user's help with a pose reaches matching from the command and from Python, and stays with the result."""

import shlex
from pathlib import Path

import numpy as np
import pytest
from made_results import match_of
from small_inputs import boxes, write_mask

from napari_greeda import Hint, InputError, Result, load, match
from napari_greeda.cli import main
from napari_greeda.matching import pipeline

LINE = ((1, 2, 3), (-4, 5, 6.5))


@pytest.fixture(autouse=True)
def told(tmp_path, monkeypatch):
    """By worm, the hint that the last match had. In place of matching, the file `two` is split in two."""
    monkeypatch.chdir(tmp_path)
    for name in "one", "two":
        write_mask(Path(f"in/{name}.tif"), boxes(), (1, 1, 1))
    hints = {}

    def match_worms(worms, settings, previous, **_):
        yield from ()
        one, two = worms
        rows = np.array([0, 1]), np.array([2])
        animals = [one, two] if two.hint.whole else [one, *map(two.as_animal, (1, 2), rows)]
        hints.clear()
        hints.update({worm.name: worm.hint for worm in animals if worm.hint})
        return Result([match_of(worm, range(1, len(worm) + 1)) for worm in animals], settings).inherit(
            previous
        )

    monkeypatch.setattr(pipeline, "match_worms", match_worms)
    return hints


def run(flags):
    return main(["match", "-o", "out", *shlex.split(flags)])


def test_hints_add_up_over_rematches_until_they_are_forgotten(told, capsys):
    assert run("in --midline two#2 '1,2,3 -4,5,6.5' --mirrored one") == 0
    assert told == {"one": Hint(mirrored=True), "two#2": Hint(LINE)}
    assert run("--previous out --not-mirrored one two#2") == 0
    assert told == load("out").hints == {"one": Hint(mirrored=False), "two#2": Hint(LINE, False)}
    assert run("--previous out --forget-hints two#2 one --mirrored two") == 0
    assert told == dict.fromkeys(["two#1", "two#2"], Hint(mirrored=True))
    assert run("--previous out --whole two#1") == 0
    assert told == {"two": Hint(mirrored=True, whole=True)} and load("out").worms == ["one", "two"]
    assert run("in") == 0
    assert told == {} and "hints for two are dropped. --previous keeps" in capsys.readouterr().err


def test_a_midline_from_a_table(told):
    Path("midlines.csv").write_text("worm,point,z,y,x\none,1,1,2,3\ntwo#1,1,0,0,0\none,2,-4,5,6.5\n")
    assert run("in --midline one midlines.csv") == 0
    assert told == {"one": Hint(LINE)}


def test_a_midline_stays_on_its_voxels_when_their_size_is_corrected(told):
    first = match("in", hints={"one": Hint(np.array(LINE)), "two#1": Hint([(2, 3), (2, 3), (5, 6)])})
    assert told["two#1"].midline == ((0, 2, 3), (0, 5, 6))
    match(previous=first, voxel_size=(2, 1, 4), hints={"two#1": Hint(LINE)})
    assert told == {"one": Hint([(2, 2, 12), (-8, 5, 26)]), "two#1": Hint(LINE)}


def test_help_that_cannot_be_used_is_said():
    assert "no names to trust" in match("in", trust_names=True).notes[-1]
    assert "two#3 was not used" in match("in", hints={"two#3": Hint(LINE)}).notes[-1]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--mirrored three", "hint for three, but the worms are one, two"),
        ("--mirrored one --not-mirrored one", "both --mirrored and --not-mirrored"),
        ("--midline one", "needs the worm's name and then its points"),
        ("--midline one 1,2,3", "two or more different points"),
        ("--midline one 1,2,3 4,5,nan", "two or more different points"),
        ("--midline one gone.csv", "gone.csv"),
        ("--assign one 1=2", "give it with --previous"),
    ],
)
def test_refusals(flags, message, capsys):
    assert run(f"in {flags}") == 1
    assert message in capsys.readouterr().err


def test_python_says_how_to_give_a_hint():
    with pytest.raises(InputError, match=r"Hint\(mirrored=True\)"):
        match("in", hints={"one": {"mirrored": True}})


def test_a_hint_can_be_made_of_a_results_own_tables(result):
    result.matches[0].midline = np.array(LINE)
    turned = Hint(result.midline_table()[::-1], ~result.worm_table()["mirrored"][0])
    assert turned == Hint(LINE[::-1], mirrored=True) and turned.mirrored is True
