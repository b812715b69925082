"""What the stages solve again and again: the matching of two graphs, and binary choices."""
