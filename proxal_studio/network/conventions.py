"""What a format means where its data alone does not say. Each reader declares its own."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Conventions:
    # Stated emergency ratings apply after an outage, unless the study says otherwise.
    uses_emergency_ratings: bool = True
    # A slack's `p_mw` is given. Otherwise it is whatever the power flow asks of it.
    slack_has_set_point: bool = True
    # A unit whose limits are both zero has nothing available just now, and a profile may raise its
    # maximum. Otherwise it is fixed, and a profile sets its power.
    zero_limits_mean_idle: bool = True
    # `branch N` and `gen N` are rows from 1, which is how ProxAL's and MATPOWER's files count.
    counts_rows: bool = False
    # Elements are labelled by bus numbers and an id, which is how PSS/E's other files name them.
    named_by_buses: bool = False
    # `Network.source` is one of pandapower's own files.
    source_is_net: bool = False
    # The table that a message gives as an example of a branch's label.
    branch_table: str = "branch"
