"""Matched cohorts in which a test can plant a difference between groups, without waiting for the solver."""

import numpy as np
from made_results import match_of

from napari_greeda import Result, Settings
from napari_greeda.core.worm import Worm

CELLS = 300
# A tube of 200 by 12 by 12, with its cells numbered from head to tail.
BODY = np.random.default_rng(0).uniform((-6, -6, 0), (6, 6, 200), (CELLS, 3))
BODY = BODY[BODY[:, 2].argsort()]


def grouped(sizes, change=lambda group, nuclei: None, seed=0):
    """Each worm's `nuclei` is a dict of arrays with a row for each cell, which `change` may alter."""
    rng, matches, groups = np.random.default_rng(seed), [], {}
    for group, size in sizes.items():
        for number in range(1, size + 1):
            nuclei = {
                "gfp": 100 * rng.lognormal(0, 0.1) * rng.lognormal(0, 0.1, CELLS),
                "volume": rng.normal(30, 1.5, CELLS).round(),  # voxel counts repeat
                "aligned": BODY + rng.normal(0, 0.5, BODY.shape),
                "confidence": np.full(CELLS, 0.99),
                "kept": rng.random(CELLS) > 0.01,
            }
            change(group, nuclei)
            backgrounds = nuclei.pop("backgrounds", {})
            rows = rng.permutation(np.flatnonzero(nuclei.pop("kept")))
            own = {key: values[rows] for key, values in nuclei.items()}
            aligned, volumes, confidence = own.pop("aligned"), own.pop("volume"), own.pop("confidence")
            labels, radii = np.arange(1, len(rows) + 1), np.full(aligned.shape, np.nan)
            worm = Worm(f"{group}{number}", labels, aligned, volumes, radii, own, backgrounds=backgrounds)
            matches.append(match_of(worm, rows + 1))
            matches[-1].aligned, matches[-1].confidence = aligned, confidence
            groups[worm.name] = group
    return Result(matches, Settings(), names={11: "ADAL"}, groups=groups)


def brighter(group, nuclei):
    """Cells 11 to 20 are four times as bright in the group `mut`."""
    nuclei["kept"][10:20] = True
    nuclei["gfp"][10:20] *= 4 if group == "mut" else 1
