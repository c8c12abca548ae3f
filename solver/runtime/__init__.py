"""A solve in progress: its clock, notes, progress reports and checkpoints."""
