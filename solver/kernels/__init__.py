"""Compiled code for the AC equations and their derivatives, four states at a time."""
