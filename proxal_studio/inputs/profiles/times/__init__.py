"""From the time columns of a table, as operators write them, to periods in order."""
