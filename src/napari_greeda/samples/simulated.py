"""Simulated L1 worms that come with the package. `sample_data/make.py` makes them."""

import csv
from pathlib import Path

from napari_greeda.samples.drawing import Layer, sample_layer

CREDIT = "Simulated from the built-in L1 atlas. No real worm was imaged."

# The build puts sample_data/ into the package. An editable install reads it from the checkout.
_PACKAGED = Path(__file__).with_name("data")
FOLDER = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[3] / "sample_data"
MASKS, IMAGES = FOLDER / "masks", FOLDER / "images"


def answers() -> dict[str, dict[int, str]]:
    """The true name of every nucleus, by worm and label."""
    names: dict[str, dict[int, str]] = {}
    with (FOLDER / "answers.csv").open(newline="", encoding="utf-8") as file:
        for row in csv.DictReader(file):
            names.setdefault(row["worm"], {})[int(row["label"])] = row["name"]
    return names


def layers() -> list[Layer]:
    """The masks, and beneath them a hidden reporter image for each."""
    look = {"colormap": "green", "blending": "additive", "visible": False}
    images = [sample_layer(path, "image", CREDIT, **look) for path in sorted(IMAGES.glob("*.tif"))]
    return images + [sample_layer(path, "labels", CREDIT) for path in sorted(MASKS.glob("*.tif"))]
