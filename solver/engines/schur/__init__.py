"""An interior-point method whose Newton step is decomposed by state and shared among ranks."""
