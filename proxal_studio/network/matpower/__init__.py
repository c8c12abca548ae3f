"""MATPOWER cases, read directly in per unit."""
