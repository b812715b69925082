"""From nuclei to cells: the pipeline and its stages. `pose` places a worm, and `model` knows the cells."""
