"""The parts of the page. Each reads the store, and acts only through its session."""
