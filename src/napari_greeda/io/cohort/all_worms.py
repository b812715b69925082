"""Reading all the worms: headers and tables first, to refuse bad ones at once, then masks a few at a time."""

import math
import threading
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from functools import partial

from napari_greeda.core.errors import InputError
from napari_greeda.core.progress import Progress, Steps, within
from napari_greeda.core.settings import Settings
from napari_greeda.core.units import Calibration
from napari_greeda.core.wording import listed
from napari_greeda.core.worm import Worm
from napari_greeda.io.cohort.inputs import Input
from napari_greeda.io.cohort.one_worm import mask_worm, open_input, table_worm
from napari_greeda.io.limits import check_worms
from napari_greeda.io.masks.stack import Stack

_MOST_AT_ONCE = 4
_BYTES_AT_ONCE = 2**30
_HEARTBEAT = 0.2  # seconds between progress events, each of which is a chance to cancel


def read_worms(inputs: Sequence[Input | Worm], settings: Settings) -> Steps[list[Worm]]:
    """The worms, in the order of the inputs. Those that are worms already pass through."""
    check_worms(len(inputs))
    if twice := [name for name, count in Counter(given.name for given in inputs).items() if count > 1]:
        raise InputError(f"More than one worm is called {listed(twice)}. Give each a name of its own.")
    worms = {given.name: given for given in inputs if isinstance(given, Worm)}
    unread = [given for given in inputs if isinstance(given, Input)]
    stacks: dict[Input, Stack] = {}
    for index, given in enumerate(unread):
        if given.kind == "mask":
            yield Progress("Opening the masks", 0.1 * index / len(unread))
            stacks[given] = open_input(given, settings)
    usual = _usual([*stacks.values()], [*worms.values()])
    for index, given in enumerate(unread):
        if given not in stacks:
            yield Progress("Reading the tables", 0.1 + 0.1 * index / len(unread))
            worms[given.name] = table_worm(given, settings, usual)
    worms |= yield from within(0.2, 1, _measure(stacks, settings, usual))
    return [worms[given.name] for given in inputs]


def _usual(stacks: list[Stack], worms: list[Worm]) -> Calibration | None:
    """The commonest voxel size, of those with a unit if there are any."""
    known = [Calibration(stack.voxel_size, stack.unit) for stack in stacks if stack.voxel_size]
    sources = [worm.source for worm in worms if worm.source.kind == "mask" and worm.source.unit]
    counts = Counter(known + [Calibration(source.voxel_size, source.unit) for source in sources])
    return max(counts, key=lambda one: (one.unit, counts[one], one.voxel_size), default=None)


def _measure(
    stacks: dict[Input, Stack], settings: Settings, usual: Calibration | None
) -> Steps[dict[str, Worm]]:
    stopped = threading.Event()

    def pause() -> None:
        if stopped.is_set():
            raise CancelledError

    sizes = (math.prod(s.shape[given.index is not None :]) * s.dtype.itemsize for given, s in stacks.items())
    workers = min(settings.thread_count, _MOST_AT_ONCE, _BYTES_AT_ONCE // max(sizes, default=1))
    pool = ThreadPoolExecutor(max(1, workers), "greeda-measure")
    measure = partial(mask_worm, settings=settings, usual=usual, pause=pause)
    worms: dict[str, Worm] = {}
    try:
        # Awaited in order, so that of several bad masks it is always the first that is reported.
        for future in [pool.submit(measure, given, stack) for given, stack in stacks.items()]:
            event = Progress("Measuring the nuclei", len(worms) / len(stacks))
            yield event
            while not wait([future], _HEARTBEAT).done:
                yield event
            worms[future.result().name] = future.result()
    finally:
        stopped.set()
        pool.shutdown(wait=False, cancel_futures=True)
    return worms
