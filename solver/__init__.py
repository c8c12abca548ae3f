"""Numbers only: network equations, links, the solution methods and the audit."""
