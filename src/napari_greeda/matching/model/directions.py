"""Which way is dorsal and which left, as the names of C. elegans cells tell: CEPDL, CEPVL, CEPDR, CEPVR."""

import re
from collections.abc import Sequence

import numpy as np

# The letter that tells a cell from its counterpart, in capitals only: in a lineage, "l" is a daughter.
_SIDES = {"left": (r"L(?=\d*$)", "R"), "dorsal": (r"D(?=[LR]?\d*$)", "V")}
_NOSE = re.compile(r"(IL[12]|OL[LQ]|UR[AB]|I[12])[DV]?[LR]")  # neurons in front of the nerve ring
_BY_TARGET = re.compile(r"(RMD|SM[BD]|SA[AB]|SI[AB])[DV]")  # named for where they reach, not where they lie
FEWEST_PAIRS = 4
CLEAR = 3.0  # standard errors by which the pairs must point one way, or the letters mean something else


def upright(names: Sequence[str], means: np.ndarray) -> np.ndarray:
    """The rotation of centred `means` that puts the long axis first, the head low and dorsal up.

    Where the names do not tell, the head is the denser end and the cross-section lies on its principal axes.
    """
    turn = np.linalg.eigh(means.T @ means)[1][:, ::-1].copy()
    along = means @ turn[:, 0]
    nose = along[[bool(_NOSE.fullmatch(name.upper())) for name in names]]
    front = np.median(nose) if len(nose) >= FEWEST_PAIRS else np.median(along)
    turn[:, 0] *= 1 if front <= np.mean(np.quantile(along, [0.02, 0.98])) else -1
    turn[:, -1] *= np.sign(np.linalg.det(turn))
    if len(turn) == 3 and (dorsal := directions_of(names, (means @ turn)[:, ::-1]).get("dorsal")) is not None:
        z, y, _ = dorsal
        turn[:, 1:] = turn[:, 1:] @ [[-y, z], [-z, -y]]
    return turn


def directions_of(names: Sequence[str], positions: np.ndarray) -> dict[str, np.ndarray]:
    """Unit vectors (z, y, x) across the body toward "dorsal" and "left". One that is unclear is left out."""
    where = dict(zip(names, positions * [1, 1, 0], strict=True))
    directions: dict[str, np.ndarray] = {}
    for side, (letter, opposite) in _SIDES.items():
        others = {name: re.sub(letter, opposite, name) for name in names if not _BY_TARGET.match(name)}
        steps = np.array([where[a] - where[b] for a, b in others.items() if a != b and b in where])
        if len(steps) < FEWEST_PAIRS:
            continue
        for found in directions.values():
            steps -= np.outer(steps @ found, found)
        length = np.linalg.norm(steps.mean(0))
        if length > CLEAR * np.linalg.norm(steps.std(0)) / np.sqrt(len(steps)) + 1e-9:
            directions[side] = steps.mean(0) / length
    return directions
