"""Nine masks of cohort.py, and a tenth worm called `real` that is left as its source gives it.

    cohort_with_real_worm.py OUT mask          a label volume with real nuclear shapes
    cohort_with_real_worm.py OUT detections    a real detector's points

Neither file states its voxel size, so match with --voxel-size 0.122 0.116 0.116.
"""

import argparse
import csv
import shutil
import sys
from pathlib import Path

import numpy as np
import tifffile
from cohort import MICRONS, read_vano, rows_of
from harness import DATA, HERE, timed
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

HIT = 1.5  # microns: a detection that is further from every free true nucleus is debris


def mask(worms: Path) -> dict[int, str]:
    source = shutil.copyfile(DATA / "real_mask" / "worm030_labels.tif", worms / "real.tif")
    with (DATA / "real_mask" / "worm030_names.csv").open(newline="") as file:
        names = {int(row["label"]): row["name"].strip().upper() for row in csv.DictReader(file)}
    return {label: names.get(label) or "?" for label in np.unique(tifffile.imread(source)).tolist() if label}


def detections(worms: Path) -> dict[int, str]:
    rows = rows_of(shutil.copyfile(DATA / "detections" / "worm002_detected.apo", worms / "real.apo"))
    true = read_vano(DATA / "detections" / "worm002_named.apo")
    gaps = cdist(np.array([[float(row[k]) for k in (4, 6, 5)] for row in rows]) * MICRONS, true.points)
    names = {int(row[0]): "" for row in rows}
    for found, named in zip(*linear_sum_assignment(gaps.clip(0, HIT)), strict=True):
        if gaps[found, named] < HIT:
            names[int(rows[found][0])] = true.names[named]
    return names


def main() -> None:
    kinds = {"mask": mask, "detections": detections}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("out", type=Path)
    parser.add_argument("kind", choices=kinds)
    args = parser.parse_args()
    timed([sys.executable, HERE / "cohort.py", args.out, "--worms", 9, "--masks"])
    names = kinds[args.kind](args.out / "worms")
    with (args.out / "truth.csv").open("a", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(("real", *entry) for entry in names.items())


if __name__ == "__main__":
    main()
