"""What the user is told at the end of a match: each worm's matches, names, warnings and notes."""
