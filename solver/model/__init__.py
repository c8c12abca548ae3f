"""Variables, constraints by name, and the nonlinear program over a set of states."""
