"""The choice of colours."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from skimage.color import rgb2lab

from napari_greeda.io.results.atlas_file import read_atlas
from napari_greeda.ui.canvas.colours import BY_CELL, GREY, Colours, Scale


def coloured(colours, positions, cells):
    table = pd.DataFrame(positions, columns=["aligned_z", "aligned_y", "aligned_x"])
    colours.update(table.assign(worm="a", cell=pd.array(cells, "Int64")), BY_CELL)
    return colours.by_worm["a"]


def test_neighbours_are_easy_to_tell_apart():
    positions = read_atlas("l1").positions
    lab = rgb2lab(coloured(Colours(), positions, range(1, 559))[:, :3])
    neighbours = KDTree(positions).query(positions, 7)[1][:, 1:]
    assert np.linalg.norm(lab[:, None] - lab[neighbours], axis=2).min() > 20  # 2 is just noticeable
    assert len(np.unique(lab, axis=0)) == 558
    assert np.hypot(lab[:, 1], lab[:, 2]).min() > 25  # none could be taken for grey


def test_cells_keep_their_colours_as_others_come_and_go():
    colours, rng = Colours(), np.random.default_rng(0)
    first = coloured(colours, rng.random((3, 3)), [1, 2, 3])
    second = coloured(colours, rng.random((4, 3)), [3, None, 4, 1])
    assert np.array_equal(second[[3, 0]], first[[0, 2]])
    assert tuple(second[1]) == GREY
    assert np.array_equal(coloured(Colours(), np.zeros((2, 3)), [None, None]), [GREY, GREY])


def test_a_scale_copes_with_missing_and_equal_values():
    values = np.array([3.0, 3.0, np.nan])
    colours = Scale(values)(values)
    assert tuple(colours[0]) == tuple(colours[1]) != GREY == tuple(colours[2])
