"""Refit the built-in L1 atlas to the named worms of train100: python benchmarks/fit_atlas.py"""

from dataclasses import replace
from pathlib import Path

import numpy as np
from cohort import RAPCAT, read_vano

import napari_greeda.matching.model
from napari_greeda.core.progress import finish
from napari_greeda.core.settings import Settings
from napari_greeda.core.worm import Worm
from napari_greeda.io.results.atlas_file import write_atlas
from napari_greeda.matching.model.atlas import Atlas, atlas_from_result
from napari_greeda.matching.pipeline import match_worms

CREDIT = (
    "Statistics of 100 L1 larvae (github.com/lybCNU/RAPCAT), whose nuclei were named by "
    "Li, Chen, Liu et al., A full-body transcription factor expression atlas with completely resolved "
    "cell identities in C. elegans, Nat Commun 15:358 (2024)."
)


def fit(files: list[Path]) -> Atlas:
    """Align the worms, pin every nucleus to the cell of its true name, and align again on those."""
    named = [read_vano(file) for file in files]
    worms = [
        Worm(file.stem, np.arange(len(w.names)), w.points, w.volumes, np.full(w.points.shape, np.nan))
        for file, w in zip(files, named, strict=True)
    ]
    result = finish(match_worms(worms, Settings(effort="fast")))
    names = np.concatenate([worm.names for worm in named])
    along = np.concatenate([match.aligned[:, 2] for match in result.matches])
    head_to_tail = sorted(set(names), key=lambda name: (np.median(along[names == name]), name))
    numbers = {name: number for number, name in enumerate(head_to_tail, 1)}
    for match, worm in zip(result.matches, named, strict=True):
        match.cells[:], match.pinned[:] = [numbers[name] for name in worm.names], True
    result.names = {number: name for name, number in numbers.items()}
    return replace(atlas_from_result(finish(match_worms(worms, Settings(), previous=result))), credit=CREDIT)


if __name__ == "__main__":
    target = Path(napari_greeda.matching.model.__file__).with_name("atlases") / "l1.atlas"
    write_atlas(fit(sorted((RAPCAT / "train100").iterdir())), target)
    print(f"Wrote {target}")
