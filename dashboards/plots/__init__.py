"""Plots made from plain DataFrames, for the page and the report alike.

Each function returns the same layers whatever its data, so a live view can send the new data to
the plot that is already on the screen.
"""
