"""The widget, its shared state and its jobs. No other package may import napari or Qt."""
