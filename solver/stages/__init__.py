"""What surrounds a method: screening, continuation and diagnosis."""
