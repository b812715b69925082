"""How `files/` was written, by the first release (commit 8f3465b) from simulated worms.

Never write them again with later code: they stand for what users have on their disks.

    PYTHONPATH=CHECKOUT_OF_8f3465b/src python write_files.py FOLDER
"""

import argparse
import inspect
import json
import os
import sys
from pathlib import Path

import numpy as np
import tifffile

import napari_greeda as greeda
from napari_greeda import solver
from napari_greeda.cli import build_parser
from napari_greeda.io import dd, solution_json

METHODS = ("table", "cell_table", "worm_table", "members", "alternatives")
EDITS = ("assign", "swap", "unmatch", "confirm", "rename", "undo", "redo")


def signatures():
    """Of all that the release's manual describes: each parameter's name, kind and default."""
    owners = {
        "greeda": (greeda, [name for name in greeda.__all__ if name not in ("InputError", "Result")]),
        "Result": (greeda.Result, [*METHODS, *EDITS]),
        "solver": (solver, [name for name in solver.__all__ if name != "Costs"]),
        "dd": (dd, ["read_dd", "write_dd"]),
        "solution_json": (solution_json, ["read_labelings", "read_solution", "write_solution"]),
    }
    return {
        f"{owner}.{name}": [
            f"{one.name} {one.kind.name} {'required' if one.default is one.empty else repr(one.default)}"
            for one in inspect.signature(getattr(home, name)).parameters.values()
        ]
        for owner, (home, names) in owners.items()
        for name in names
    }


def flags():
    """By command, each flag with its choices."""
    (commands,) = (one for one in build_parser()._actions if isinstance(one, argparse._SubParsersAction))
    return {
        name: {flag: list(one.choices or ()) for one in parser._actions for flag in one.option_strings}
        for name, parser in commands.choices.items()
    }


def write_worms():
    """Three masks with an image each, and a table that names some nuclei. A label is a cell."""
    rng = np.random.default_rng(0)
    cells = np.empty((0, 3))
    while len(cells) < 40:
        along = rng.random() ** 1.5
        point = np.array([*rng.uniform(-1, 1, 2) * (4, 6) * (1 - along / 2), along * 70])
        if np.linalg.norm(cells - point, axis=1).min(initial=9) > 3.5:
            cells = np.vstack([cells, point])
    worms = [cells + rng.normal(0, 0.15, cells.shape) + (6, 8, 2) for _ in range(4)]
    options = {"imagej": True, "resolution": (2, 2), "compression": "zlib"}
    for folder in "masks", "images":
        os.mkdir(folder)
    for name, points in zip("abc", worms, strict=False):
        mask = np.zeros((24, 32, 150), np.uint16)
        for label, (z, y, x) in enumerate(np.round(points * 2).astype(int), 1):
            mask[z - 1 : z + 2, y - 1 : y + 2, x - 1 : x + 2] = label
        for path, data in (f"masks/{name}.tif", mask), (f"images/{name}_gfp.tif", 10 + 3 * mask):
            tifffile.imwrite(path, data, metadata={"axes": "ZYX", "spacing": 0.5, "unit": "um"}, **options)
    rows = [
        f"{label},{z:.2f},{y:.2f},{x:.2f},{10 + 3 * label},{f'N{label}' * (label <= 5)}"
        for label, (z, y, x) in enumerate(worms[3], 1)
    ]
    Path("masks/d.csv").write_text("\n".join(["label,z (um),y (um),x (um),gfp,name", *rows, ""]))


def write_result():
    options = {"specimen": "elongated", "features": ["gfp"], "names_from": "d", "seed": 3}
    first = greeda.match("masks", images="images", **options)
    greeda.save_atlas(first, "own.atlas")
    first.cell_table().to_csv("own_atlas_cells.csv", index=False)
    first.swap("a", 11, 12)
    first.unmatch("b", 13)
    first.rename("N2", "=mine")
    result = greeda.match("masks", images="images", previous=first)
    greeda.measure(result, {"a": {"rfp": tifffile.imread("masks/a.tif") / 4}})
    result.assign("c", 14, result.next_cell)
    result.confirm("d", 15)
    result.unmatch("d", 16)
    result.undo()
    greeda.save(result, "result")
    greeda.export(result, "export", relabelled=True, min_confidence=0.5)
    known = {"edits": result.edits, "alternatives": result.alternatives("a", 11), "next": result.next_cell}
    Path("result.json").write_text(json.dumps(known, indent=1) + "\n")


if __name__ == "__main__":
    os.makedirs(sys.argv[1])
    os.chdir(sys.argv[1])
    write_worms()
    write_result()
    Path("interface.json").write_text(json.dumps({"python": signatures(), "flags": flags()}, indent=1) + "\n")
