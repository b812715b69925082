"""What is compared: one value for each cell, worm and measurement."""

import numpy as np
import pandas as pd

from napari_greeda.comparing.reach import presence
from napari_greeda.core.errors import InputError
from napari_greeda.core.expression import check_confidence
from napari_greeda.core.result import Result
from napari_greeda.core.wording import listed
from napari_greeda.core.worm_match import UNMATCHED, column_of

VOLUME, POSITION, PRESENCE = "volume", "position", "presence"
_RADII = ("radius_1", "radius_2", "radius_3")


class Values:
    """A result's measurements as tables of cells by worms, with the intensities corrected as asked.

    `background` is True for each image's own, as it was measured, or one level for all images.
    `scale_to` is the channel that the others are divided by, nucleus by nucleus.
    """

    def __init__(
        self,
        result: Result,
        *,
        min_confidence: float = 0.0,
        background: bool | float = False,
        scale_to: str | None = None,
    ) -> None:
        check_confidence(min_confidence)
        if not isinstance(background, int | float | np.number) or not np.isfinite(background):
            raise InputError(f"The background must be True, False or a number, not {background!r}.")
        self.result, self.min_confidence = result, min_confidence
        self.notes: list[str] = []
        self._nuclei = result.table()
        self._cells = self._nuclei["cell"].to_numpy(np.int64, na_value=UNMATCHED)
        self._worms = np.repeat(np.arange(len(result.matches)), [len(m.worm) for m in result.matches])
        if not len(result.cells):
            raise InputError("This result has no matched cells, so there is nothing to compare.")
        # The usual z, y and x of each cell.
        self.places = self._nuclei.groupby("cell")[["aligned_z", "aligned_y", "aligned_x"]].median()
        self._channels = {
            f"input_{column}" if column in (POSITION, PRESENCE) else column: self._column(column)
            for column in result.measurements
        }
        self._corrections: dict[str, str] = {}
        if background:
            self._subtract(background)
        if scale_to is not None:
            self._scale(scale_to)

    @property
    def channels(self) -> list[str]:
        return list(self._channels)

    @property
    def measurements(self) -> list[str]:
        """Those that are compared unless others are asked for."""
        return [*self._channels, *self._known(VOLUME), POSITION, PRESENCE]

    @property
    def choices(self) -> list[str]:
        return [*self.measurements, *self._known(*_RADII)]

    def caption(self, measurement: str) -> str:
        """What the values are, for an axis."""
        if measurement == POSITION:
            in_microns = all(match.worm.source.unit == "um" for match in self.result.matches)
            return "position along the body" + " (µm)" * in_microns
        return self._corrections.get(measurement, measurement)

    def of(self, measurement: str) -> pd.DataFrame:
        """One row a cell and one column a worm. NaN where there is no value, or the match is too doubtful."""
        if measurement not in self.choices:
            raise InputError(
                f"Nothing called {measurement!r} was measured. Choose from {', '.join(self.choices)}."
            )
        cells = self.result.cells
        if measurement == PRESENCE:
            wide = presence(self.result, self.places.to_numpy(), self.min_confidence)
        else:
            kept = (self._cells != UNMATCHED) & ~(self._column("confidence") < self.min_confidence)
            wide = np.full((len(cells), len(self.result.matches)), np.nan)
            values = self._by_nucleus(measurement)[kept]
            wide[np.searchsorted(cells, self._cells[kept]), self._worms[kept]] = values
        return pd.DataFrame(wide, pd.Index(cells, name="cell"), self.result.worms)

    def _by_nucleus(self, measurement: str) -> np.ndarray:
        if measurement in self._channels:
            return self._channels[measurement]
        if measurement == POSITION:
            return self._column("aligned_x")
        sizes = self._column(measurement)
        return np.where(sizes > 0, sizes, np.nan)  # some tables give 0 for a size that is not known

    def _known(self, *sizes: str) -> list[str]:
        return [size for size in sizes if (self._nuclei[size] > 0).any()]

    def _column(self, column: str) -> np.ndarray:
        values = self._nuclei[column].to_numpy(float)
        return np.where(np.isfinite(values), values, np.nan)

    def _subtract(self, background: bool | float) -> None:
        if not self._channels:
            raise InputError("There is no intensity to subtract a background from. Measure the images first.")
        measured = [
            {column_of(name): level for name, level in match.worm.backgrounds.items()}
            for match in self.result.matches
        ]
        way_out = "Measure the images again, or give the background as a number."
        if background is True and not any(measured):
            raise InputError(f"No background is known, as it is measured along with the images. {way_out}")
        for column, (channel, values) in zip(self.result.measurements, self._channels.items(), strict=True):
            own = [levels.get(column, np.nan) if background is True else background for levels in measured]
            levels = np.array(own, float)[self._worms]
            if np.isnan(levels).all():
                self.notes.append(f"{channel} was not measured in images, so it has no background.")
                continue
            if lacking := self._worms_of(np.isnan(levels) & ~np.isnan(values)):
                raise InputError(f"The background of {channel} is not known in {listed(lacking)}. {way_out}")
            self._channels[channel] = values - levels
            self._corrections[channel] = f"{channel} less background"

    def _scale(self, channel: str) -> None:
        if channel not in self._channels:
            choose = f"Choose from {listed(self.channels, 12)}." if self._channels else "Measure it first."
            raise InputError(f"There is no channel {channel!r} to scale to. {choose}")
        if len(self._channels) == 1:
            raise InputError(f"{channel} is the only channel, so there is nothing to scale to it.")
        reference = self._channels[channel]
        if (unusable := ~(reference > 0) & (self._cells != UNMATCHED)).any():
            self.notes.append(
                f"{channel} is missing, or not above 0, in {unusable.sum()} nuclei of "
                f"{listed(self._worms_of(unusable))}. They have no scaled values."
            )
        for other in self._channels.keys() - {channel}:
            self._channels[other] = self._channels[other] / np.where(reference > 0, reference, np.nan)
            self._corrections[other] = f"{self._corrections.get(other, other)}, over {channel}"

    def _worms_of(self, nuclei: np.ndarray) -> list[str]:
        worms = self.result.worms
        return [worms[index] for index in np.unique(self._worms[nuclei])]
