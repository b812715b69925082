"""From nuclei to cells: the common frame, the costs, learning, confidence and names."""
