"""What each step of the method contributes: match the same cohorts with one step taken out."""

from contextlib import AbstractContextManager, nullcontext
from statistics import mean
from typing import Any
from unittest.mock import patch

import numpy as np
from harness import Table, cohort, scores

import napari_greeda
from napari_greeda.matching import stages, state, survey
from napari_greeda.matching.model import assign, fit
from napari_greeda.matching.model.predict import UNSEEN, Prediction, predict

COHORTS = [f"--worms 10 --first {first} --damage --pose --bend" for first in range(0, 90, 20)]


def blind(*arrays: np.ndarray) -> Prediction:
    """Predict each cell as if none of its neighbours had been seen."""
    return predict(*arrays[:-1], np.full_like(arrays[-1], UNSEEN))


def no_edges(*_: object) -> int:
    return 0


EVEN_ROUNDS = (stages.Round(fit.FINAL, True, 0.3),) * (len(stages.ROUNDS["default"]) - 1)
# What is changed inside the pipeline, and the settings.
VARIANTS: dict[str, tuple[AbstractContextManager, dict[str, Any]]] = {
    "**default**": (nullcontext(), {}),
    "`--effort fast`": (nullcontext(), {"effort": "fast"}),
    "`--effort thorough`": (nullcontext(), {"effort": "thorough"}),
    "`--method sync`": (nullcontext(), {"method": "sync"}),
    "`--no-learn`: fixed costs only": (nullcontext(), {"learn": False}),
    "no tracking: each worm is straightened and aligned whole": (patch.object(survey, "PROBES", 0), {}),
    "no prediction from neighbours": (patch.object(fit, "predict", blind), {}),
    "no sizes in the learned costs": (patch.object(fit, "SHAPE_WEIGHT", 0), {}),
    "learning from the chosen cell only, not the runners-up": (patch.object(state, "SOFT_LABELS", 0), {}),
    "no annealing or regrouping": (
        patch.dict(stages.ROUNDS, default=(*EVEN_ROUNDS, stages.Round(fit.FINAL))),
        {},
    ),
    "a first solution from two worms, not all ten": (patch.dict(stages.CORE, default=2), {}),
    "no quadratic costs in the learned step": (patch.object(assign, "_couple", no_edges), {}),
}


def rows() -> Table:
    yield "variant", "`f1`"
    for name, (change, options) in VARIANTS.items():
        found = []
        for folder in map(cohort, COHORTS):
            with change:
                napari_greeda.save(napari_greeda.match(folder / "worms", **options), folder / "result")
            found.append(scores(folder)["f1"])
        yield name, f"{mean(found):.3f}"
