"""ENTSO-E's exchange formats, through pandapower's converters. These take seconds to import."""
