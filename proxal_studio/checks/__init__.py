"""The data check: what was understood, what was assumed and what cannot work."""
