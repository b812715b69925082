"""One file for each format of masks and images. Each reads a header into a `Stack`."""
