"""Which taps, phase shifters and shunts a study chooses, and within what ranges."""
