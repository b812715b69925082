"""The longest freeze of the window while ten masks are matched in the widget.

    python benchmarks/freezes.py [FOLDER] [--dropped] [--images] [--first] [--idle SECONDS]

Without a display: xvfb-run -a python ... FOLDER holds masks; without it, ten worms are simulated.
A freeze is a gap between the ticks of a timer. It is given by the clock, and as the processor time that the
window's thread spent in it, which other programs on the machine do not lengthen.
"""

import argparse
import os
import tempfile
import time
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path

import napari
import numpy as np
from qtpy.QtCore import QEventLoop, QTimer


def watch(name: str, action: Callable[[], object], busy: Callable[[], object], at_least: float = 1.0) -> None:
    """Print the longest gaps from an action until it has settled."""
    loop, timer = QEventLoop(), QTimer()
    ticks = [(time.perf_counter(), time.thread_time())]
    ended = ticks[0][0]

    def tick() -> None:
        nonlocal ended
        ticks.append((time.perf_counter(), time.thread_time()))
        if busy():
            ended = ticks[-1][0]
        elif ticks[-1][0] > ended + at_least and len(ticks) > 20:
            loop.quit()

    timer.timeout.connect(tick)
    QTimer.singleShot(0, lambda: (action(), timer.start(10)))
    loop.exec()
    clock, own = np.max([np.subtract(after, before) for before, after in pairwise(ticks)], axis=0)
    print(f"{name:24}{clock:8.2f}{own:12.2f}{ended - ticks[0][0]:10.1f}", flush=True)


def add_simulated(viewer: napari.Viewer) -> None:
    from napari_greeda.io.results.atlas_file import read_atlas
    from napari_greeda.samples.drawing import VOXEL_SIZE, draw_nuclei

    atlas, rng = read_atlas("l1"), np.random.default_rng(0)
    for number in range(10):
        positions, volumes = atlas.simulate(rng)
        mask = draw_nuclei(positions, volumes, rng.permutation(len(volumes)) + 1)
        viewer.add_labels(mask, name=f"worm{number}", scale=VOXEL_SIZE)


def add_images(viewer: napari.Viewer) -> None:
    rng = np.random.default_rng(0)
    for mask in list(viewer.layers):
        image = rng.integers(0, 40, mask.data.shape, np.uint8) + np.uint8(150) * (mask.data > 0)
        viewer.add_image(image, name=f"{mask.name} dapi", scale=mask.scale, units=mask.units)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", nargs="?")
    parser.add_argument("--dropped", action="store_true", help="let napari open the files, as Image layers")
    parser.add_argument("--images", action="store_true", help="give each mask a raw image")
    parser.add_argument("--first", action="store_true", help="start with no compiled kernels")
    parser.add_argument("--idle", type=float, default=3, help="seconds between opening the widget and Match")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as empty:
        if args.first:
            os.environ["NUMBA_CACHE_DIR"] = empty
        from napari_greeda.ui.widget import dock  # only now, as that variable is read once

        viewer = napari.Viewer()
        viewer.window.resize(1366, 730)
        widget = dock(viewer)

        def busy() -> object:
            return widget.session.busy or widget.scene.behind

        print(f"{'seconds':24}{'freeze':>8}{'processor':>12}{'in all':>10}")
        watch("the widget has opened", lambda: None, busy, args.idle)
        if args.folder and args.dropped:
            viewer.open(sorted(Path(args.folder).iterdir()))
        elif args.folder:
            watch("opening the masks", lambda: widget.workflow.open([args.folder]), busy)
        else:
            add_simulated(viewer)
        if args.images:
            add_images(viewer)
        watch("settling", lambda: None, busy)
        watch("Match", widget.match_tab.match.click, busy)
        watch("Re-match", widget.match_tab.rematch.click, busy)
        print(widget.notice.text.text())
        viewer.close()


if __name__ == "__main__":
    main()
