"""The anatomy tables of the built-in atlases, from l1_cells.csv, with each name's usual spelling."""

import csv
import re
from pathlib import Path

from harness import DATA

COLUMNS = ("name", "cell", "spelling", "tissue", "lineage", "partner", "term", "wormbase")
# For nuclei that the ontology knows only as a class. A space sets a syncytium's name off from its nucleus's.
SPELLINGS = (
    (r"HYP(10|[1-7])(.+)", r"hyp\1 \2"),
    (r"PM2(.+)", r"pm2\1"),
    (r"E2(.+)", r"e2\1"),
    (r"IN([DV])(\d)", r"int\2\1"),
    (r"EXC GL (.)", r"exc gl \1"),
)
SHORT = {"EXC": "exc", "EXC DUCT": "exc duct", "HMC": "hmc", "DEP": "mu_anal", "SPH": "mu_sph"}


def l1_cells() -> list[dict[str, str]]:
    with (DATA / "l1_cells.csv").open(newline="") as file:
        return [{**row, "wormbase": row["wbbt"], "spelling": spelling(row)} for row in csv.DictReader(file)]


def spelling(row: dict[str, str]) -> str:
    name = row["name"]
    if row["match"] != "class":
        return SHORT.get(name) or re.sub(r" (cell|neuron)$", "", row["term"])
    return next((re.sub(old, new, name) for old, new in SPELLINGS if re.fullmatch(old, name)), name)


def write_anatomy(path: Path, rows: list[dict[str, str]]) -> Path:
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, COLUMNS, extrasaction="ignore")
        writer.writeheader()
        writer.writerows(rows)
    return path
