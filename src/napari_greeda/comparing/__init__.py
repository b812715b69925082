"""Which cells differ between groups of worms: the values, their tests, and their tables and plots."""
