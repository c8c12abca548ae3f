"""Solving a study's parts, here or in the background, and keeping the run as a folder.

Ranks and supervisors import this package, so pandas and the compiled solver load only on use.
"""
