"""Which way is dorsal and which left, as the names of C. elegans cells tell: CEPDL, CEPVL, CEPDR, CEPVR."""

import re
from collections.abc import Sequence

import numpy as np

# The letter that tells a cell from its counterpart, in capitals only: in a lineage, "l" is a daughter.
_SIDES = {"dorsal": (r"D(?=[LR]?\d*$)", "V"), "left": (r"L(?=\d*$)", "R")}
FEWEST_PAIRS = 4
AGREEING = 0.8  # of the pairs must point the same way, or the letters mean something else


def directions_of(names: Sequence[str], positions: np.ndarray) -> dict[str, np.ndarray]:
    """Unit vectors (z, y, x) across the body toward "dorsal" and "left". One that is unclear is left out."""
    where = dict(zip(names, positions * [1, 1, 0], strict=True))
    directions = {}
    for side, (letter, opposite) in _SIDES.items():
        others = {name: re.sub(letter, opposite, name) for name in names}
        steps = np.array([where[a] - where[b] for a, b in others.items() if a != b and b in where])
        if len(steps) >= FEWEST_PAIRS and np.mean(steps @ steps.mean(0) > 0) >= AGREEING:
            directions[side] = steps.mean(0) / np.linalg.norm(steps.mean(0))
    return directions
