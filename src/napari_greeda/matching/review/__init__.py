"""Going through the doubtful matches of a result, and what follows from each decision."""
