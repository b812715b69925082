"""Judging a match by eye: the queue of doubtful matches, and the pictures."""
