"""An atlas: the statistics of a matched cohort, to which new worms can be matched on their own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from napari_greeda.core.anatomy import FACTS, tissues_in
from napari_greeda.core.errors import InputError
from napari_greeda.core.result import Result
from napari_greeda.core.worm import Source, Worm
from napari_greeda.core.worm_match import UNMATCHED
from napari_greeda.matching.cells import RARE
from napari_greeda.matching.model.calibration import Calibration
from napari_greeda.matching.model.directions import directions_of
from napari_greeda.matching.model.statistics import Observation, Statistics, learn_statistics
from napari_greeda.matching.model.traits import SHAPE_TRAITS, traits_of
from napari_greeda.matching.saved_frame import as_aligned, frame_of, well_matched

MODES = 100


@dataclass(frozen=True, eq=False)
class Atlas:
    """Named cells in a common frame. It holds no single worm."""

    statistics: Statistics
    names: tuple[str, ...]  # of `statistics.cells`; empty for a cell without one
    features: tuple[str, ...]  # the traits that follow size and elongation
    elongated: bool
    spacing: float  # the length of the statistics' unit
    volume: float  # of the median nucleus; NaN if unknown
    credit: str = ""
    unit: str = ""  # of `spacing`: "um", or empty if unknown
    anatomy: tuple[dict[str, str], ...] = ()  # the facts of each cell; empty if there are none at all
    calibration: Calibration | None = None  # None if it was never tried on named specimens

    @property
    def names_by_cell(self) -> dict[int, str]:
        return {
            cell: name for cell, name in zip(self.statistics.cells.tolist(), self.names, strict=True) if name
        }

    @property
    def anatomy_by_cell(self) -> dict[int, dict[str, str]]:
        """What is known of each cell, among `core.anatomy.FACTS`. A partner is given by its name."""
        cells = self.statistics.cells.tolist()
        return {cell: dict(facts) for cell, facts in zip(cells, self.anatomy, strict=False) if facts}

    @property
    def tissues(self) -> tuple[str, ...]:
        return tissues_in(self.anatomy)

    @property
    def directions(self) -> dict[str, np.ndarray]:
        """Unit vectors (z, y, x) toward "dorsal" and "left", as far as the cells' names tell."""
        return directions_of(self.names, self.positions)

    @property
    def positions(self) -> np.ndarray:
        """The mean z, y and x of each cell, with x from head to tail."""
        return as_aligned(self.statistics.means, self.spacing)

    @property
    def volumes(self) -> np.ndarray:
        """The typical volume of each cell's nucleus."""
        return self.volume * np.exp(self.statistics.trait_means[:, 0])

    def as_worm(self, name: str = "atlas") -> Worm:
        """The mean worm, in the frame of `WormMatch.aligned`. Labels are cell numbers; names are as spelt."""
        spelt = {
            cell: facts["spelling"] for cell, facts in self.anatomy_by_cell.items() if "spelling" in facts
        }
        return Worm(
            name,
            self.statistics.cells,
            self.positions,
            self.volumes,
            np.full((len(self.names), 3), np.nan),
            given_names=self.names_by_cell | spelt,
            source=Source(unit=self.unit),
        )

    def with_anatomy(self, table: Mapping[str, Mapping[str, str]]) -> "Atlas":
        """With the facts of a table, whose keys are casefolded names, in addition to its own."""
        names = {name.casefold(): name for name in self.names}
        anatomy = []
        for name, own in zip(self.names, self.anatomy or [{}] * len(self.names), strict=True):
            facts = {**own, **table.get(name.casefold(), {})}
            if "partner" in facts:
                facts["partner"] = names.get(facts["partner"].casefold(), facts["partner"])
            anatomy.append({fact: facts[fact] for fact in FACTS if fact in facts})
        return replace(self, anatomy=tuple(anatomy) if any(anatomy) else ())

    def of_tissues(self, tissues: Sequence[str]) -> "Atlas":
        """The atlas of only those cells, with the same numbers and in the same frame."""
        rows = [row for row, facts in enumerate(self.anatomy) if facts.get("tissue") in tissues]
        return replace(
            self,
            statistics=self.statistics.of_rows(np.array(rows)),
            names=tuple(self.names[row] for row in rows),
            anatomy=tuple(self.anatomy[row] for row in rows),
        )

    def simulate(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """The positions and volumes of a straight worm drawn from the atlas's Gaussian model."""
        known = self.statistics
        scores = rng.standard_normal(known.modes.shape[1:])
        deviations = (known.modes * scores).sum(1) * np.sqrt(known.variances)
        sizes = rng.standard_normal(len(self.names)) * np.sqrt(known.trait_variances[:, 0])
        return as_aligned(known.means + deviations, self.spacing), self.volumes * np.exp(sizes)

    def pair_features(self, features: Sequence[str]) -> list[int]:
        """Which of the atlas's features each one is, or -1: by name or, if no name agrees, by their order."""
        own = [name.casefold() for name in self.features]
        paired = [own.index(name.casefold()) if name.casefold() in own else -1 for name in features]
        return list(range(len(own))) if len(own) == len(paired) > 1 and max(paired) < 0 else paired

    def with_features(self, features: tuple[str, ...]) -> Statistics:
        """The statistics with the traits of a run, which need not be those that the atlas was made with."""
        shape = len(SHAPE_TRAITS)
        paired = np.array(self.pair_features(features), int)
        own = np.where(paired < 0, -1, shape + paired)

        def select(values: np.ndarray, unknown: float) -> np.ndarray:
            padded = np.concatenate([values, np.full((*values.shape[:-1], 1), unknown)], axis=-1)
            return np.ascontiguousarray(padded[..., [*range(shape), *own]])

        known = self.statistics
        correlations = np.pad(known.correlations, (0, 1))[np.ix_(paired, paired)]
        correlations[paired[:, None] == paired] = 0
        return known._replace(
            correlations=correlations + np.eye(len(paired)),
            trait_means=select(known.trait_means, np.nan),
            trait_variances=select(known.trait_variances, 1.0),
            trait_spreads=select(known.trait_spreads, 1.0),
            debris_means=select(known.debris_means, 0.0),
            debris_variances=select(known.debris_variances, 1.0),
        )


def atlas_from_result(result: Result) -> Atlas:
    """The atlas of a result's cells, with their numbers and names. Badly matched worms are left out."""
    frame = frame_of(result)
    matches = well_matched(result)
    cells, counts = np.unique(np.concatenate([match.cells for match in matches]), return_counts=True)
    wanted = cells[
        (cells != UNMATCHED) & ((counts >= RARE * len(matches)) | np.isin(cells, list(result.names)))
    ]
    if not len(wanted):
        raise InputError("This result has no matched cells, so it cannot be saved as an atlas.")
    features = result.settings.features
    observations = [
        Observation.certain(points, traits_of(match.worm, features), match.cells)
        for points, match in zip(frame.points, result.matches, strict=True)
        if match in matches
    ]
    statistics = learn_statistics(observations, wanted, frame.elongated)
    worms = [match.worm for match in matches]
    atlas = atlas_of(statistics, result.names, worms, features, frame.elongated, frame.spacing)
    known = {name.casefold(): result.anatomy.get(cell, {}) for cell, name in result.names.items()}
    return atlas.with_anatomy(known)


def atlas_of(
    statistics: Statistics,
    names: Mapping[int, str],
    worms: Sequence[Worm],
    features: tuple[str, ...],
    elongated: bool,
    spacing: float,
) -> Atlas:
    """The atlas of the statistics that were learned from `worms`."""
    volumes, units = np.concatenate([worm.volumes for worm in worms]), {worm.source.unit for worm in worms}
    return Atlas(
        statistics._replace(modes=_principal_modes(statistics.modes)),
        tuple(names.get(cell, "") for cell in statistics.cells.tolist()),
        features,
        elongated,
        spacing,
        float(np.nanmedian(volumes)) if np.isfinite(volumes).any() else np.nan,
        unit=units.pop() if len(units) == 1 else "",
    )


def _principal_modes(modes: np.ndarray) -> np.ndarray:
    """The same covariance, in a basis from which the single worms cannot be read back."""
    vectors, lengths, _ = np.linalg.svd(modes.transpose(2, 0, 1), full_matrices=False)
    return np.ascontiguousarray((vectors * lengths[:, None])[:, :, :MODES].transpose(1, 2, 0), np.float32)
