"""What goes into a solve and what comes out: plain arrays and numbers."""
