"""The slow part of colouring a result, done at the end of its job so that the window need not wait for it."""

from napari_greeda.core.progress import Progress, Steps
from napari_greeda.ui.canvas import compat
from napari_greeda.ui.canvas.colours import BY_CELL, Colours
from napari_greeda.ui.jobs.opening import Outcome


def with_colours(job: Steps[Outcome]) -> Steps[Outcome]:
    outcome = yield from job
    yield Progress("Choosing the colours", 1.0)
    result = outcome.result
    Colours(result.shades).update(result.table(), BY_CELL)
    compat.prepare_labels()
    loaded = {item.entry: item.data for item in outcome.loaded}
    for entry, worms in outcome.worms.items():
        if (mask := loaded.get(entry, entry.layer)) is not None:
            compat.compile_colormap(mask.dtype, sum(map(len, worms)))
    return outcome
