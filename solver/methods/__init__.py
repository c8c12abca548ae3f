"""What solves a problem: one program for everything, or ProxAL's many small ones."""
