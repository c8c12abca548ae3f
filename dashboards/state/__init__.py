"""What one user has in hand, and the work that changes it. Nothing here draws."""
