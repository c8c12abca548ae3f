"""Every linear constraint, as rows over `Variables`. `opf` lists them for all the methods."""
