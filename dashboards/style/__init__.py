"""Colours, style sheets and small pieces of HTML."""
