"""The straightened view: all worms in one layer, a strip each, resampled in the background."""
