"""The parts of the page. Each reads the store, and changes nothing but the store."""
