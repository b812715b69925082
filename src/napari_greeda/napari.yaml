name: napari-greeda
display_name: GREEDA
