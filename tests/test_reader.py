"""Installing the plugin must not change how anything else opens in napari."""

from pathlib import Path

import pytest
from npe2 import PluginManager, PluginManifest

import napari_greeda


@pytest.mark.parametrize("name", ["result.greeda", "masks/", "w.zarr/", "w.tif", "w.csv", "w.h5", "w.nrrd"])
def test_only_saved_results_are_claimed(name, tmp_path):
    plugins = PluginManager()
    plugins.register(PluginManifest.from_file(Path(napari_greeda.__file__).with_name("napari.yaml")))
    path = tmp_path / name
    path.mkdir() if name.endswith("/") else path.touch()
    assert bool([*plugins.iter_compatible_readers([str(path)])]) == (name == "result.greeda")
