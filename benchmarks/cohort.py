"""Turn real, named worms into the input a user would bring, with the answers kept apart.

    cohort.py OUT --worms 10                       tables of centroids
    cohort.py OUT --worms 10 --masks               3D label TIFFs
    cohort.py OUT --worms 10 --masks --damage --pose --bend

Writes OUT/worms/ and OUT/truth.csv (worm, label, name). Labels are shuffled and names removed.
In truth.csv an empty name is debris, which matches nothing, and "?" is left out of the score.
Positions and volumes are real. The shapes in the masks are drawn here, as balls.
"""

import argparse
import csv
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import tifffile
from harness import DATA
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

RAPCAT = DATA / "rapcat"
MICRONS = np.array([0.122, 0.116, 0.116])  # z, y, x; assumed, the source does not say
MISNAMED = "sbp-1_XIL0201"  # 48 of its nuclei lie far from where their names put them
COLOURS = ("red", "green", "blue", "white")  # of the NeuroPAL heads


@dataclass
class Worm:
    names: np.ndarray
    points: np.ndarray  # z, y, x in microns
    volumes: np.ndarray  # cubic microns


def rows_of(path: Path) -> list[list[str]]:
    lines = path.read_text(encoding="latin-1").splitlines()
    return [line.split(",") for line in lines if line.strip() and not line.startswith("#")]


def read_vano(path: Path) -> Worm:
    known = {row[2].strip().upper() for row in rows_of(min((RAPCAT / "train100").iterdir()))}
    rows = [row for row in rows_of(path) if row[2].strip().upper() in known]
    voxels = np.array([float(row[10]) for row in rows])
    voxels[voxels == 0] = 1200  # not recorded
    return Worm(
        np.array([row[2].strip().upper() for row in rows], object),
        np.array([[float(row[4]), float(row[6]), float(row[5])] for row in rows]) * MICRONS,
        voxels.clip(200, 8000) * MICRONS.prod(),
    )


def read_table(path: Path) -> Worm:
    with path.open(newline="") as file:
        rows = list(csv.DictReader(file))
    return Worm(
        np.array([row["name"].upper() or "?" for row in rows], object),
        np.array([[float(row[axis]) for axis in "zyx"] for row in rows]),
        np.array([np.pi / 6 * float(row.get("diameter", 3)) ** 3 for row in rows]),
    )


def read_colours(path: Path) -> dict[str, list[str]]:
    with path.open(newline="") as file:
        rows = list(csv.DictReader(file))
    return {colour: [row[colour] for row in rows] for colour in COLOURS}


def simulate(rng: np.random.Generator) -> Worm:
    from napari_greeda.io.results.atlas_file import read_atlas

    atlas = read_atlas("l1")
    return Worm(np.array(atlas.names, object), *atlas.simulate(rng))


def radii(volumes: np.ndarray) -> np.ndarray:
    return np.cbrt(volumes * 3 / (4 * np.pi))


def damage(worm: Worm, rng: np.random.Generator) -> Worm:
    """What a segmenter does: of the nuclei, 3% lost, 1% merged, 1% split, and 2% debris added."""
    names, points, volumes = worm.names.copy(), worm.points.copy(), worm.volumes.copy()
    percent = max(1, round(len(names) / 100))
    lost, merged, split, host = np.split(rng.permutation(len(names)), np.array([3, 4, 5, 7]) * percent)[:4]
    keep = np.ones(len(names), bool)
    keep[lost] = False
    for i, j in zip(merged, KDTree(points).query(points[merged], 2)[1][:, 1], strict=True):
        if keep[i] and keep[j] and j not in split:
            points[i] = np.average(points[[i, j]], 0, volumes[[i, j]])
            names[i], volumes[i], keep[j] = "?", volumes[i] + volumes[j], False
    half = Rotation.random(len(split), rng).apply([1, 0, 0]) * radii(volumes[split])[:, None] / 2
    halves = points[split] - half
    points[split] += half
    names[split], volumes[split] = "?", volumes[split] / 2
    debris = points[host] + Rotation.random(len(host), rng).apply([2.0, 0, 0])
    return Worm(
        np.concatenate([names[keep], names[split], [""] * len(host)]),
        np.concatenate([points[keep], halves, debris]),
        np.concatenate([volumes[keep], volumes[split], rng.uniform(0.3, 1.5, len(host))]),
    )


def bend(points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Lay a worm that is straight along x on a wave in the y-x plane."""
    z, y, x = (points - points.mean(0)).T
    arc = np.linspace(x.min(), x.max(), 2000)
    phase = 2 * np.pi * (rng.uniform(0.5, 1.5) * (arc - arc[0]) / np.ptp(arc) + rng.random())
    heading = rng.uniform(0.4, 1.0) * np.sin(phase)
    centre = np.cumsum(np.exp(1j * heading)) * (arc[1] - arc[0])
    bent = np.interp(x, arc, centre) + 1j * y * np.exp(1j * np.interp(x, arc, heading))
    return np.column_stack([z, bent.imag, bent.real])


def turn(points: np.ndarray, axis: int, rng: np.random.Generator) -> np.ndarray:
    return Rotation.from_rotvec(np.eye(3)[axis] * rng.uniform(0, 2 * np.pi)).apply(points)


def draw(points: np.ndarray, volumes: np.ndarray, labels: np.ndarray, voxel: np.ndarray) -> np.ndarray:
    """A label volume in which a contested voxel goes to the nucleus it lies deepest in."""
    radius = radii(volumes)
    shape = np.ceil((points.max(0) + 2.5) / voxel).astype(int)
    mask, depth = np.zeros(shape, np.uint16), np.ones(shape, np.float32)
    for point, r, label in zip(points, radius, labels, strict=True):
        low = np.maximum(np.floor((point - r) / voxel), 0).astype(int)
        box = tuple(map(slice, low, np.minimum(np.ceil((point + r) / voxel).astype(int) + 1, shape)))
        inside = sum(
            ((grid * step - c) / r) ** 2 for grid, step, c in zip(np.ogrid[box], voxel, point, strict=True)
        )
        wins = inside < depth[box]
        mask[box][wins], depth[box][wins] = label, inside[wins]
    return mask


def write_mask(path: Path, mask: np.ndarray, voxel: np.ndarray) -> None:
    tifffile.imwrite(
        path, mask, imagej=True, compression="zlib", resolution=1 / voxel[:0:-1],
        metadata={"axes": "ZYX", "spacing": voxel[0], "unit": "um"},
    )  # fmt: skip


def write_table(path: Path, points: np.ndarray, labels: np.ndarray, columns: dict[str, Sequence]) -> None:
    with path.open("w", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["label", "z", "y", "x", *columns])
        for i in labels.argsort():
            table.writerow([labels[i], *points[i].round(3), *(column[i] for column in columns.values())])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("out", type=Path)
    parser.add_argument(
        "--source", type=Path, nargs="+", default=[RAPCAT / "test1"], help="folders of named worms"
    )
    parser.add_argument("--worms", type=int, default=10)
    parser.add_argument("--first", type=int, default=0, help="index of the first worm")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--masks", action="store_true", help="write label TIFFs, not tables")
    parser.add_argument("--damage", action="store_true", help=damage.__doc__.replace("%", "%%"))
    parser.add_argument("--pose", action="store_true", help="any roll, heading and size; coarser voxels")
    parser.add_argument("--bend", action="store_true", help="curve each worm, as before straightening")
    parser.add_argument("--colours", action="store_true", help="keep the heads' colours, in undamaged tables")
    parser.add_argument("--simulated", action="store_true", help="draw worms from the L1 atlas instead")
    args = parser.parse_args()
    if args.colours and (args.damage or args.masks or args.simulated):
        parser.error("--colours is for undamaged tables of real heads")

    files = [path for folder in args.source for path in sorted(folder.iterdir()) if MISNAMED not in path.name]
    files = files[args.first : args.first + args.worms]
    if len(files) < args.worms and not args.simulated:
        parser.error(f"only {len(files)} worms are there")
    voxel = np.array([0.4, 0.25, 0.25]) if args.pose or args.bend else MICRONS
    (args.out / "worms").mkdir(parents=True)
    truth = []
    for index in range(args.worms):
        rng = np.random.default_rng([args.seed, index])
        if args.simulated:
            worm = simulate(rng)
        else:
            worm = (read_table if files[index].suffix == ".csv" else read_vano)(files[index])
        worm = damage(worm, rng) if args.damage else worm
        size = rng.uniform(0.9, 1.1) if args.pose else 1
        points, volumes = worm.points * size, worm.volumes * size**3
        points = turn(points, 2, rng) if args.pose else points
        points = bend(points, rng) if args.bend else points
        points = turn(points, 0, rng) if args.pose else points
        points = points - points.min(0) + 2.5
        labels = rng.permutation(len(points)) + 1
        stem, present = f"worm{index:03}", labels
        if args.masks:
            mask = draw(points, volumes, labels, voxel)
            write_mask(args.out / "worms" / f"{stem}.tif", mask, voxel)
            present = np.flatnonzero(np.bincount(mask.ravel()))
        else:
            columns = {"volume": volumes.round(3), **(read_colours(files[index]) if args.colours else {})}
            write_table(args.out / "worms" / f"{stem}.csv", points, labels, columns)
        truth += sorted(
            (stem, label, name) for label, name in zip(labels, worm.names, strict=True) if label in present
        )
    with (args.out / "truth.csv").open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([("worm", "label", "name"), *truth])


if __name__ == "__main__":
    main()
