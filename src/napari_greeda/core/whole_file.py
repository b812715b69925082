"""The worms of a result, file by file."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from napari_greeda.core.hints import Hint
from napari_greeda.core.worm import Worm


def whole_file(animals: Sequence[Worm]) -> Worm:
    """The animals of one file as one worm again, which is how matching takes them. Hints are left off."""
    first = animals[0]
    columns = dict.fromkeys(name for worm in animals for name in worm.measurements)
    return replace(
        first,
        name=first.file_name,
        labels=np.concatenate([worm.labels for worm in animals]),
        positions=np.concatenate([worm.positions for worm in animals]),
        volumes=np.concatenate([worm.volumes for worm in animals]),
        radii=np.concatenate([worm.radii for worm in animals]),
        measurements={
            name: np.concatenate([w.measurements.get(name, np.full(len(w), np.nan)) for w in animals])
            for name in columns
        },
        given_names={label: name for worm in animals for label, name in worm.given_names.items()},
        source=replace(first.source, animal=None),
        hint=Hint(),
        animal_hints={},
    )
