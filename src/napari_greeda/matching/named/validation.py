"""K-fold cross-validation: name some specimens, without their names, from an atlas of the others."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from napari_greeda.core.hints import Hint
from napari_greeda.core.progress import Progress, Steps, relay
from napari_greeda.core.settings import Settings
from napari_greeda.core.worm_match import UNMATCHED
from napari_greeda.matching.model.atlas import Atlas
from napari_greeda.matching.model.calibration import Calibration, calibration_error, platt_scaling
from napari_greeda.matching.named.specimens import Specimen
from napari_greeda.matching.pipeline import match_worms

FOLDS = 5
ENOUGH = 20  # specimens to calibrate on, when no report is wanted


class Trial(NamedTuple):
    """What became of each named nucleus of the held-out specimens. Arrays have one row for each."""

    worms: np.ndarray
    names: np.ndarray
    found: np.ndarray  # the name that it got, or ""
    confidence: np.ndarray  # calibrated; NaN if it is unmatched
    calibration: Calibration

    @property
    def right(self) -> np.ndarray:
        return self.names == self.found

    @property
    def calibration_error(self) -> float:
        matched = np.isfinite(self.confidence)
        return calibration_error(self.confidence[matched], self.right[matched])


def cross_validate(
    specimens: Sequence[Specimen],
    names: dict[int, str],
    atlas_from: Callable[[Sequence[Specimen]], Atlas],
    settings: Settings,
    tried: int | None,
) -> Steps[Trial]:
    """Try that many of the folds, or as many as calibration needs. `names` are those of `Specimen.given`."""
    folds = min(FOLDS, len(specimens))
    tried = min(folds, tried or -(-ENOUGH * folds // len(specimens)))
    blind = replace(settings, atlas="of the other specimens", names_from=(), trust_names=False, tissue=())
    rows: list[tuple[str, str, str, float]] = []
    qualities = []
    for fold in range(tried):
        held_out = {specimen.worm.name: specimen for specimen in specimens[fold::folds]}
        atlas = atlas_from([specimen for specimen in specimens if specimen.worm.name not in held_out])
        worms = [replace(one.worm, given_names={}, hint=Hint(whole=True)) for one in held_out.values()]
        result = yield from relay(
            match_worms(worms, blind, atlas=atlas),
            lambda event, fold=fold: Progress("Trying the atlas", (fold + event.fraction) / tried),  # type: ignore[misc]
        )
        for match in result.matches:
            specimen = held_out[match.worm.name]
            named = specimen.given != UNMATCHED
            own = specimen.member.body.rows[named]
            outcomes = zip(
                specimen.given[named].tolist(), match.cells[own].tolist(), match.confidence[own], strict=True
            )
            rows += [
                (match.worm.name, names[true], result.names.get(cell, ""), p) for true, cell, p in outcomes
            ]
            qualities.append(match.confidence)
    worm, true, found, confidence = map(np.array, zip(*rows, strict=True))
    matched = np.isfinite(confidence)
    scaling = Calibration(*platt_scaling(confidence[matched], (true == found)[matched]), 1.0)
    quality = float(np.median([np.nansum(scaling.apply(own)) / len(own) for own in qualities]))
    return Trial(worm, true, found, scaling.apply(confidence), scaling._replace(quality=quality))
