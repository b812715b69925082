"""The statistics of the cells, the costs and the confidence that follow from them, and atlases."""
