"""The worms under File > Open Sample. They are given to napari as plain data, so nothing here imports it."""
