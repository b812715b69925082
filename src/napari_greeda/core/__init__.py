"""What every part speaks of: worm, settings, result, edits, progress, errors. No Numba, files or Qt."""
