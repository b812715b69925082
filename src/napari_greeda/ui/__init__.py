"""Everything that a user sees in napari. No other package may import napari or Qt."""
