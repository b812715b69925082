"""Refit the built-in atlases with `greeda atlas --named`: python benchmarks/fit_atlas.py [--parts l1]"""

import subprocess
import tempfile
from pathlib import Path
from shutil import copyfile

import pandas as pd
from anatomy import l1_cells, write_anatomy
from cohort import RAPCAT, read_vano
from harness import DATA, GREEDA, HERE, parser_for, prepare

from napari_greeda.io.results.atlas_file import read_atlas

FOLDER = HERE.parent / "src" / "napari_greeda" / "matching" / "model" / "atlases"
COLOURS = ("red", "green", "blue")
ONTOLOGY = (
    "Terms and lineages are from the WormBase anatomy ontology (CC BY 4.0); "
    "tissues, partners and some spellings are model-labelled."
)
CREDITS = {
    "l1": "Statistics of 100 L1 larvae (github.com/lybCNU/RAPCAT), whose nuclei were named by "
    "Li, Chen, Liu et al., A full-body transcription factor expression atlas with completely resolved "
    "cell identities in C. elegans, Nat Commun 15:358 (2024).",
    "neuropal-head": "Statistics of 81 adult NeuroPAL heads (Yemini et al. 2021) in six data sets, named by "
    "the labs that imaged them, and gathered by Sprague et al. 2025 (github.com/focolab/WormND), "
    "who credit each lab's DANDI set.",
}
RESPELT = {"VB02": "VB2", "URAD": "", "AIM": ""}  # the last two are classes, which do not say the side


def write_larvae(folder: Path, files: list[Path]) -> None:
    for file in files:
        worm = read_vano(file)
        table = pd.DataFrame(worm.points, columns=["z_um", "y_um", "x_um"])
        table.assign(name=worm.names, volume=worm.volumes).to_csv(folder / f"{file.stem}.csv", index=False)


def larvae(folder: Path) -> tuple[list[dict], list[str]]:
    """The cells keep their numbers, which saved results hold."""
    write_larvae(folder, sorted((RAPCAT / "train100").iterdir()))
    numbers = {name: cell for cell, name in read_atlas("l1").names_by_cell.items()}
    return [{**row, "cell": numbers[row["name"]]} for row in l1_cells()], []


def heads(folder: Path) -> tuple[list[dict], list[str]]:
    for file in (DATA / "neuropal").iterdir():
        table = pd.read_csv(file).replace({"name": RESPELT})
        table.rename(columns={axis: f"{axis}_um" for axis in "zyx"}).to_csv(folder / file.name, index=False)
    born_later = ("AQR", "AS1", "AVFL", "AVFR", "RMFL", "RMFR", "RMHL", "RMHR", "VA1", "VA2", "VB1", "VB2")
    rows = [{"name": name, "tissue": "neuron"} for name in (*born_later, "VB3", "VD1", "VD2", "VD3")]
    return [*l1_cells(), *rows], ["--features", *COLOURS]


def main() -> None:
    sources = {"l1": larvae, "neuropal-head": heads}
    parts = parser_for(__doc__, list(sources)).parse_args().parts
    prepare()
    for name in parts:
        with tempfile.TemporaryDirectory() as temporary:
            specimens, atlas = Path(temporary, "specimens"), Path(temporary, f"{name}.atlas")
            specimens.mkdir()
            cells, options = sources[name](specimens)
            anatomy = write_anatomy(Path(temporary, "anatomy.csv"), cells)
            options += ["--anatomy", str(anatomy), "--credit", f"{CREDITS[name]} {ONTOLOGY}"]
            subprocess.run([*GREEDA, "atlas", specimens, "--named", "-o", atlas, *options], check=True)
            copyfile(atlas, FOLDER / atlas.name)


if __name__ == "__main__":
    main()
