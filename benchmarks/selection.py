"""How long selecting a cell takes with 30 worms open as masks, drawing aside.

    python benchmarks/selection.py [FOLDER]     (without a display: xvfb-run -a python ...)

Two times are given: until the window answers, and until every mask shows the slice with the cell.
Both are processor time of the window's thread, which other programs on the machine do not lengthen.
FOLDER holds masks or a saved result. Without it, worms are simulated from the built-in atlas.
"""

import argparse
import time

import napari
import numpy as np
from qtpy.QtWidgets import QApplication

from napari_greeda.io.results.atlas_file import read_atlas
from napari_greeda.samples.drawing import VOXEL_SIZE, draw_nuclei
from napari_greeda.ui.canvas import compat
from napari_greeda.ui.session import MASKS, POINTS, STRAIGHT
from napari_greeda.ui.widget import MatchWidget, dock

# The name, the number of axes shown, whether the grid is on, and the look.
SCENES = [
    ("straightened", 2, False, {"show": STRAIGHT, "isolate": False}),
    ("only this cell", 2, False, {"isolate": True}),
    ("straightened, 3D", 3, False, {"isolate": False}),
    ("as imaged", 2, False, {"show": MASKS}),
    ("as imaged, grid", 2, True, {}),
    ("points", 2, False, {"show": POINTS}),
]


def settle(widget: MatchWidget) -> None:
    QApplication.processEvents()
    while widget.session.busy or widget.scene.behind:
        time.sleep(0.05)
        QApplication.processEvents()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", nargs="?")
    parser.add_argument("--worms", type=int, default=30, help="how many to simulate")
    args = parser.parse_args()

    viewer = napari.Viewer(show=False)  # a hidden window is not drawn
    widget = dock(viewer)
    if args.folder:
        widget.workflow.open([args.folder])
        settle(widget)
    else:
        atlas, rng = read_atlas("l1"), np.random.default_rng(0)
        for number in range(args.worms):
            positions, volumes = atlas.simulate(rng)
            mask = draw_nuclei(positions, volumes, rng.permutation(len(volumes)) + 1)
            viewer.add_labels(mask, name=f"worm{number}", scale=VOXEL_SIZE)
    if not widget.session.has_result:
        widget.match_tab.form.fields["effort"].value = "fast"
        widget.workflow.match()
        settle(widget)
    session, strip = widget.session, widget.cells_tab.strip
    print(f"{len(widget.cohort.masks)} masks; seconds, as the median and the worst of ten cells.")
    print(f"{'':20}{'panel and rings':>16}{'every mask':>16}")
    for name, axes, gridded, look in SCENES:
        viewer.dims.ndisplay, compat.grid(viewer).enabled = axes, gridded
        settle(widget)
        session.restyle(**look)
        times = []
        for cell in np.random.default_rng(0).choice(session.result.cells, 10, replace=False).tolist():
            settle(widget)
            start = time.thread_time()
            session.select_cell(cell)
            for nucleus in strip.crops.nuclei[:6]:  # as many as fit the dock
                strip.crops.picture(nucleus)
            answered = time.thread_time() - start
            while widget.scene.imaged.behind:
                QApplication.processEvents()
            times.append((answered, time.thread_time() - start))
        columns = np.transpose(times)
        print(f"{name:20}" + "".join(f"{np.median(column):10.2f}{column.max():6.2f}" for column in columns))
    viewer.close()


if __name__ == "__main__":
    main()
