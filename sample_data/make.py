"""Make the simulated sample worms, their reporter images and their answers: python sample_data/make.py"""

import csv
import re
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from napari_greeda.io.masks.imagej import write_imagej
from napari_greeda.io.results.atlas_file import read_atlas
from napari_greeda.samples.drawing import VOXEL_SIZE, draw_nuclei

# Each worm's roll about its own axis and its heading on the slide, in degrees, and the nuclei it lacks.
WORMS = [(0, 4, 0), (180, 172, 4), (40, 187, 7), (250, -10, 10)]


def reporter(name: str) -> int:
    """A made-up gene: strong in the body-wall muscle, weaker in the intestine, and nearly off elsewhere."""
    return 160 if re.fullmatch(r"[DV][LR]\d+", name) else 70 if re.fullmatch(r"IN[DV][LR]?\d", name) else 12


def main(folder: Path) -> None:
    rng = np.random.default_rng(0)
    atlas = read_atlas("l1")
    names = atlas.names
    brightness = np.array([reporter(name) for name in names])
    answers = []
    for number, (roll, heading, missing) in enumerate(WORMS, 1):
        worm = f"simulated-{number}"
        positions, volumes = atlas.simulate(rng)
        positions = Rotation.from_euler("zx", [roll, heading], degrees=True).apply(positions)  # of z, y, x
        kept = rng.permutation(len(names))[missing:]  # shuffled, so that a label gives nothing away
        mask = draw_nuclei(positions[kept], volumes[kept], range(1, len(kept) + 1))
        levels = brightness[kept] * rng.lognormal(0, 0.15) * rng.lognormal(0, 0.15, len(kept))
        image = np.append(0, levels.clip(1, 255)).astype(np.uint8)[mask]
        for path, data in (f"masks/{worm}.tif", mask), (f"images/{worm} reporter.tif", image):
            (folder / path).parent.mkdir(exist_ok=True)
            write_imagej(folder / path, data, VOXEL_SIZE, "um", "napari-greeda simulation")
        answers += [(worm, label, names[kept[label - 1]]) for label in np.unique(mask)[1:]]
    with (folder / "answers.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows([("worm", "label", "name"), *answers])


if __name__ == "__main__":
    main(Path(__file__).parent)
