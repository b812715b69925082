"""Accuracy on real specimens, through the command. benchmarks/accuracy.py has the full set."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from napari_greeda import match
from napari_greeda.cli import main

BENCHMARKS = Path(__file__).resolve().parents[2] / "benchmarks"


def script(name, *arguments):
    return subprocess.check_output([sys.executable, BENCHMARKS / name, *map(str, arguments)], text=True)


@pytest.mark.parametrize(
    ("source", "cohort", "options", "floors"),
    [
        ("rapcat/test1", "--worms 10 --masks --damage --pose --bend", "", {"f1": 0.9, "worst_worm": 0.88}),
        ("rapcat/test1", "--worms 3 --damage --pose", "", {"f1": 0.87, "worst_worm": 0.88}),
        ("rapcat/test1", "--worms 8 --pose", "--atlas l1", {"names": 0.96, "worst_worm": 0.85}),
        # One of these larvae is at first tracked only part of the way.
        (
            "rapcat/train100",
            "--worms 10 --first 80 --damage --pose --bend",
            "--no-learn",
            {"worst_worm": 0.88},
        ),
        ("embryos", "--worms 8", "", {"f1": 0.45}),
        ("heads", "--worms 10", "", {"f1": 0.4}),
        ("heads", "--worms 10", "--no-learn", {"f1": 0.38, "worst_worm": 0.35}),
    ],
)
def test_accuracy(shared, tmp_path, source, cohort, options, floors):
    script("cohort.py", tmp_path / "in", "--source", shared / "data" / source, *cohort.split())
    assert main(["match", str(tmp_path / "in" / "worms"), "-o", str(tmp_path / "out"), *options.split()]) == 0
    figures = json.loads(script("score.py", tmp_path / "in" / "truth.csv", tmp_path / "out" / "matches.csv"))
    assert all(figures[name] >= floor for name, floor in floors.items()), figures


def test_real_shapes_among_balls_are_no_cause_for_a_warning(shared, tmp_path):
    script("cohort_with_real_worm.py", tmp_path, "mask")
    worms = match(tmp_path / "worms", voxel_size=(0.122, 0.116, 0.116)).worm_table()
    assert worms["quality"].min() > 0.9
    assert worms["warnings"].tolist() == [""] * 10


def test_the_embryo_that_is_matched_wrongly_is_reported(shared, tmp_path):
    script("cohort.py", tmp_path, "--source", shared / "data" / "embryos", "--worms", 8)
    worms = match(tmp_path / "worms").worm_table()
    assert worms["worm"][worms["warnings"].str.contains("badly")].tolist() == ["worm004"]
