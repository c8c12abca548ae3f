"""A long horizon as a row of short solves, joined into one solution. `driver` is the way in."""
