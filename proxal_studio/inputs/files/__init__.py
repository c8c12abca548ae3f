"""Text files, workbooks and DataFrames as tables of cells, and the numbers in them."""
