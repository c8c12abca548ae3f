"""pandapower nets. Importing pandapower takes seconds, so import the modules only when needed."""

from ..conventions import Conventions

CONVENTIONS = Conventions(
    slack_has_set_point=False, zero_limits_mean_idle=False, source_is_net=True, branch_table="line"
)
