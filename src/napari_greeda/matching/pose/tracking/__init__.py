"""Follow an elongated body through a field of nuclei, slice by slice, by what a body plan expects there."""
