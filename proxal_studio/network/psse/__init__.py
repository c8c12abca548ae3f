"""PSS/E RAW files with their costs and droops, and the GO Competition's scenarios."""

from ..conventions import Conventions

CONVENTIONS = Conventions(named_by_buses=True, branch_table="line")
