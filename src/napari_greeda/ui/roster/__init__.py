"""The worms that the widget knows of, the layers and files that they are in, and what becomes of those."""

from napari_greeda.ui.roster.cohort import Bound, Cohort
from napari_greeda.ui.roster.entry import Entry

__all__ = ["Bound", "Cohort", "Entry"]
