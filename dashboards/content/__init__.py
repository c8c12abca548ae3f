"""From studies and results to figures and HTML, the same on the page and in the report."""
