"""pandapower nets. Importing pandapower takes seconds, so import these only when needed."""
