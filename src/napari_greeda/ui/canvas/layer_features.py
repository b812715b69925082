"""What a layer's `features` tell other plugins of each nucleus. Its label is in the column `index`."""

from typing import Any

import numpy as np
import pandas as pd
from napari.layers import Labels
from napari.viewer import Viewer

from napari_greeda.core.result import Result
from napari_greeda.ui.canvas import categories
from napari_greeda.ui.canvas.colours import measures
from napari_greeda.ui.canvas.straight.view import StraightView
from napari_greeda.ui.roster import Cohort
from napari_greeda.ui.session import Session

_OWN_COLUMNS = "greeda: own features"


def _nucleus_features(result: Result, table: pd.DataFrame) -> pd.DataFrame:
    """From `Result.table()`: each nucleus's cell, group, tissue and measurements."""
    facts = {kind: categories.of_nuclei(result, table, kind) for kind in (categories.GROUP, "tissue")}
    known = table[["label", "cell", "name", "confidence", "worm"]].assign(**facts)
    measured = table[measures(table)].rename(
        columns=lambda name: f"input_{name}" if name in (*facts, "index") else name
    )
    return known.join(measured)


class Features:
    """Compares first, since napari redraws its tables for each new one."""

    def __init__(self, viewer: Viewer, session: Session, cohort: Cohort) -> None:
        self._viewer, self._session, self._cohort = viewer, session, cohort
        self._shown: dict[Any, pd.DataFrame] = {}

    def update(self, straight: StraightView | None) -> None:
        """Describe the result's masks, and the straightened layer while that is shown."""
        nuclei, shown = _nucleus_features(self._session.result, self._session.table), self._cohort.shown
        rows = nuclei.groupby("worm").indices
        for mask, names in shown:
            self._of_mask(mask, nuclei.iloc[np.concatenate([rows[name] for name in names])])
        if straight and straight.labels:
            self._of_strips(straight.labels, nuclei, straight.ids)
        for layer in self._viewer.layers:
            if isinstance(layer, Labels) and all(layer is not mask for mask, _ in shown):
                self._forget(layer)

    def _of_mask(self, layer: Labels, nuclei: pd.DataFrame) -> None:
        """Describe the labels of a user's layer, keeping their own columns."""
        features = nuclei.rename(columns={"label": "index"}).reset_index(drop=True)
        if self._is_new(layer, features):
            own = layer.metadata.setdefault(_OWN_COLUMNS, layer.features.copy())
            if len(own.columns):
                own = own if "index" in own else own.rename_axis("index").reset_index()
                features = features.merge(own, "left", "index", suffixes=("", "_input"))
            layer.features = features

    def _of_strips(self, layer: Labels, nuclei: pd.DataFrame, ids: dict[str, np.ndarray]) -> None:
        """Describe the straightened layer, in which each worm's nuclei have the values `ids`."""
        rows = nuclei.groupby("worm").indices
        worms = [name for name in ids if name in rows]
        features = nuclei.iloc[np.concatenate([rows[name] for name in worms])].reset_index(drop=True)
        features.insert(0, "index", np.concatenate([ids[name] for name in worms]))
        if self._is_new(layer, features):
            layer.features = features

    def _forget(self, layer: Labels) -> None:
        """Take the cells out of the features of a layer that is no longer in the result."""
        if _OWN_COLUMNS in layer.metadata:
            self._shown.pop(layer.unique_id, None)
            layer.features = layer.metadata.pop(_OWN_COLUMNS)

    def _is_new(self, layer: Labels, features: pd.DataFrame) -> bool:
        before, self._shown[layer.unique_id] = self._shown.get(layer.unique_id), features
        return not features.equals(before)
