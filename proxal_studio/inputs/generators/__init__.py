"""A study's changes to the network's units, and their ramps and droops."""
