"""Named specimens as worms, for the benchmarks that fit atlases and try them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np
from harness import DATA

from napari_greeda import api, job
from napari_greeda.core.progress import finish
from napari_greeda.core.settings import Settings
from napari_greeda.core.worm import Worm
from napari_greeda.matching.model.atlas import Atlas

COLOURS = ("red", "green", "blue")


@cache
def read(folder: str) -> list[Worm]:
    """The tables of a folder of the data, with their names."""
    files = sorted((DATA / folder).iterdir())
    return finish(job.read(api.gather(files, None), Settings(names_from=tuple(map(str, files)))))


def lab_of(worm: Worm) -> str:
    return worm.name.partition("_")[0]


def fitted(worms: Sequence[Worm], features: Sequence[str] = ()) -> Atlas:
    return api.fit_atlas(list(worms), features=features).atlas


def unnamed(worms: Sequence[Worm]) -> list[Worm]:
    return [replace(worm, given_names={}) for worm in worms]


def names_of(worm: Worm, otherwise: str = "") -> np.ndarray:
    return np.array([worm.given_names.get(label, otherwise) for label in worm.labels.tolist()], object)
