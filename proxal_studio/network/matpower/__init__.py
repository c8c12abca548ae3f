"""MATPOWER cases, read directly in per unit."""

from ..conventions import Conventions

# Many cases fill RATE_B and RATE_C with something other than a rating.
CONVENTIONS = Conventions(uses_emergency_ratings=False, counts_rows=True)
