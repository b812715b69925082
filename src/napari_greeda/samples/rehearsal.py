"""Compile the kernels before they are needed, by matching the simulated worms in another process."""

import os

from napari_greeda import job
from napari_greeda.core.progress import finish
from napari_greeda.core.settings import Settings
from napari_greeda.io.cohort.arrays import as_inputs
from napari_greeda.samples.simulated import MASKS


def prepare_kernels() -> None:
    """Start that process, unless the cache is full already. A match that comes meanwhile waits for it.

    This imports the solver, which takes a moment, so a window should call it on a thread.
    """
    from napari_greeda.solver.compiling import background

    background.prepare(rehearse, "napari_greeda")


def rehearse() -> None:
    if hasattr(os, "nice"):
        os.nice(5)  # the window comes first
    inputs = as_inputs(MASKS)
    for atlas in (None, "l1"):
        finish(job.run(inputs, Settings(atlas=atlas)))
