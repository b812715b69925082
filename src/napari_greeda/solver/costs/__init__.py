"""The kinds of problem, listed or computed on demand, and the energy of a solution."""
