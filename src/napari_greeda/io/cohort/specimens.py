"""From a table of several specimens to one input for each."""

from collections.abc import Sequence

from napari_greeda.core.settings import Settings
from napari_greeda.core.worm import Worm
from napari_greeda.io.cohort.inputs import Input


def split_tables(inputs: Sequence[Input | Worm], settings: Settings) -> list[Input | Worm]:
    return list(inputs)
