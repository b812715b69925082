"""Simulated L1 worms that come with the package. `sample_data/make.py` makes them."""

import csv
from pathlib import Path

from napari_greeda.samples.drawing import Layer, sample_layer

CREDIT = "Simulated from the built-in L1 atlas. No real worm was imaged."

# The build puts sample_data/ into the package. An editable install reads it from the checkout.
_PACKAGED = Path(__file__).with_name("data")
FOLDER = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[3] / "sample_data"
MASKS, IMAGES = FOLDER / "masks", FOLDER / "images"
TWO_GROUPS, DIFFICULT = FOLDER / "two_groups", FOLDER / "difficult"


def answers(sample: Path = FOLDER) -> dict[str, dict[int, str]]:
    """The true name of every nucleus in a sample's folder, by file and label."""
    names: dict[str, dict[int, str]] = {}
    with (sample / "answers.csv").open(newline="", encoding="utf-8") as file:
        for row in csv.DictReader(file):
            names.setdefault(row["worm"], {})[int(row["label"])] = row["name"]
    return names


def layers() -> list[Layer]:
    """Four masks, and beneath them a hidden reporter image for each."""
    return _images(IMAGES) + _masks(MASKS)


def two_group_layers() -> list[Layer]:
    """Four controls and four mutants. Each gets its group from its file's folder."""
    return _images(TWO_GROUPS / "images") + _masks(TWO_GROUPS / "control") + _masks(TWO_GROUPS / "mutant")


def difficult_layers() -> list[Layer]:
    """The masks of a folded worm, and of a field with two animals."""
    return _masks(DIFFICULT / "masks")


def _images(folder: Path) -> list[Layer]:
    look = {"colormap": "green", "blending": "additive", "visible": False}
    return [sample_layer(path, "image", CREDIT, **look) for path in sorted(folder.glob("*.tif"))]


def _masks(folder: Path) -> list[Layer]:
    return [sample_layer(path, "labels", CREDIT) for path in sorted(folder.glob("*.tif"))]
