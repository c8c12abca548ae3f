"""From load factors and profiles to the periods, and each period's powers and limits."""
