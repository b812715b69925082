"""Starting from an earlier result: what is kept of it, and how its cells are renumbered."""
