"""Everything that goes into a study apart from the network, and the Problem built from it."""
