"""A study's list of changes to the grid, made on a copy of the network's tables."""
