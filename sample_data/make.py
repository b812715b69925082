"""Make the simulated sample worms, their reporter images and their answers: python sample_data/make.py"""

import csv
import re
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from napari_greeda.io.masks.imagej import write_imagej
from napari_greeda.io.results.atlas_file import read_atlas
from napari_greeda.samples.drawing import VOXEL_SIZE, draw_nuclei

ATLAS = read_atlas("l1")

# Each worm's roll, heading on the slide and bend, in degrees, and the nuclei it lacks.
WORMS = [(0, 4, 0, 0), (180, 172, 0, 4), (40, 187, 0, 7), (250, -10, 0, 10)]
GROUPS = {
    "control": [(10, -3, 25, 0), (170, 176, -35, 3), (60, 184, 20, 6), (280, 5, -20, 8)],
    "mutant": [(200, 2, -30, 2), (20, 183, 35, 5), (320, -4, 20, 8), (130, 178, -25, 3)],
}
# For each animal in a field: its roll, heading, bend, the radius of that bend, and its place along y.
FIELDS = {"folded": [(20, 90, 180, 11, 0)], "two-animals": [(0, 0, 40, 150, 0), (160, 184, 30, 200, 54)]}

MUSCLE, INTESTINE, SEAM = r"[DV][LR]\d+", r"IN[DV][LR]?\d", r"(H[0-2]|V[1-6]|T)[LR]"
# A made-up gene, which the mutant turns off in the intestine and on in the seam cells.
REPORTER = {"control": {MUSCLE: 160, INTESTINE: 70}, "mutant": {MUSCLE: 160, SEAM: 70}}
OFF = 12

Answers = list[tuple[str, int, str]]


def brightness(name: str, group: str) -> int:
    return next((level for cells, level in REPORTER[group].items() if re.fullmatch(cells, name)), OFF)


def laid(positions: np.ndarray, roll: float, heading: float, bend: float, radius: float = 200) -> np.ndarray:
    """A straight worm's z, y and x, once it is rolled, its middle is bent along an arc, and it is turned."""
    positions = Rotation.from_euler("z", roll, degrees=True).apply(positions)
    if bend:
        z, y, x = (positions - (positions.max(0) + positions.min(0)) / 2).T
        radius, half = np.copysign(radius, bend), np.radians(abs(bend)) * radius / 2
        on_arc = x.clip(-half, half)
        flat = np.exp(1j * on_arc / radius) * (x - on_arc + 1j * (y - radius))
        positions = np.column_stack([z, flat.imag + radius, flat.real])
    return Rotation.from_euler("x", heading, degrees=True).apply(positions)


def write_image(path: Path, data: np.ndarray) -> None:
    path.parent.mkdir(exist_ok=True, parents=True)
    write_imagej(path, data, VOXEL_SIZE, "um", "napari-greeda simulation")


def write_table(path: Path, header: str, rows: list) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows([header.split(), *rows])


def write_worm(path: Path, images: Path, group: str, pose: tuple, rng: np.random.Generator) -> Answers:
    *angles, missing = pose
    positions, volumes = ATLAS.simulate(rng)
    kept = rng.permutation(len(positions))[missing:]  # shuffled, so that a label gives nothing away
    mask = draw_nuclei(laid(positions, *angles)[kept], volumes[kept], range(1, len(kept) + 1))
    names = np.array(ATLAS.names)[kept]
    levels = np.array([brightness(name, group) for name in names])
    levels = levels * rng.lognormal(0, 0.15) * rng.lognormal(0, 0.15, len(kept))
    write_image(path, mask)
    write_image(
        images / f"{path.stem} reporter.tif", np.append(0, levels.clip(1, 255)).astype(np.uint8)[mask]
    )
    return [(path.stem, label, names[label - 1]) for label in np.unique(mask)[1:]]


def plain(folder: Path) -> Answers:
    rng, answers = np.random.default_rng(0), []
    for number, pose in enumerate(WORMS, 1):
        answers += write_worm(
            folder / f"masks/simulated-{number}.tif", folder / "images", "control", pose, rng
        )
    return answers


def two_groups(folder: Path) -> Answers:
    rng, answers, groups = np.random.default_rng(2), [], []
    for group, poses in GROUPS.items():
        for number, pose in enumerate(poses, 1):
            path = folder / group / f"{group}-{number}.tif"
            answers += write_worm(path, folder / "images", group, pose, rng)
            groups.append((path.stem, group))
    write_table(folder / "groups.csv", "worm group", groups)
    return answers


def difficult(folder: Path) -> Answers:
    rng, names, answers = np.random.default_rng(1), ATLAS.names, []
    for field, animals in FIELDS.items():
        positions, volumes = [], []
        for *pose, y in animals:
            straight, sizes = ATLAS.simulate(rng)
            positions.append(laid(straight, *pose) + np.array([0, y, 0]))
            volumes.append(sizes)
        order = rng.permutation(len(names) * len(animals))
        mask = draw_nuclei(np.vstack(positions)[order], np.hstack(volumes)[order], range(1, len(order) + 1))
        write_image(folder / "masks" / f"{field}.tif", mask)
        answers += [(field, label, names[order[label - 1] % len(names)]) for label in np.unique(mask)[1:]]
    return answers


def main(folder: Path) -> None:
    for make, own in (
        (plain, folder),
        (two_groups, folder / "two_groups"),
        (difficult, folder / "difficult"),
    ):
        write_table(own / "answers.csv", "worm label name", make(own))


if __name__ == "__main__":
    main(Path(__file__).parent)
