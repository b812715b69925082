"""A new result is drawn over several turns, and the user may do anything between them."""

import numpy as np
import pytest
from napari.utils.colormaps import DirectLabelColormap, _accelerated_cmap

from napari_greeda.ui.canvas import compat
from napari_greeda.ui.session import MASKS, STRAIGHT


def test_a_result_that_is_half_drawn_can_be_interrupted(matched):
    user, session, pacer = matched, matched.session, matched.widget.scene.pacer
    layers = user.viewer.layers
    interruptions = [lambda: session.restyle(show=MASKS), lambda: layers.remove("c"), user.close_dock]
    for interrupt, visible in zip(interruptions, ("a b c", "Straightened", "a b"), strict=True):
        session.show(session.result, show=STRAIGHT)
        for _ in range(4):
            pacer._go_on(patience=-1)
        assert pacer.busy
        interrupt()
        user.wait()
        assert " ".join(layer.name for layer in layers if layer.visible) == visible
        assert user.canvas.updatesEnabled()


@pytest.mark.parametrize("dtype", [np.uint16, np.uint32])
def test_napari_has_nothing_left_to_compile_for_our_colours(dtype):
    kernel = _accelerated_cmap._labels_raw_to_texture_direct_inner_loop
    compat.compile_colormap(np.dtype(dtype), 300)
    compiled = list(kernel.signatures)
    colours = dict(enumerate(np.random.default_rng(0).random((300, 4)), 1))
    DirectLabelColormap(color_dict={None: "grey", **colours}).map(np.ones((3, 3), dtype))
    assert kernel.signatures == compiled
