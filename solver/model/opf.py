"""The problem, as named pieces. docs/formulation.md has the equations.

    minimise    the base cases' generation cost, and every penalty

Every state has its voltages and its units' powers within their bounds, and meets the AC power
balance (`kernels/equations.py`, and `tap_ends.py` where a tap acts). The rest is listed here.
"""

from ..kernels.circuit import angle_limits, flow_limits
from . import relaxations
from .constraints import after_outage, base_case, capability, schedule, taps

IN_EVERY_STATE = (
    flow_limits,  # abs(S) <= rating at both ends, or abs(S) / vm
    angle_limits,
)

IN_EACH_BASE_CASE = (
    base_case.dc_line_losses,
    base_case.power_factors,
    base_case.cost_segments,  # a piecewise cost lies above each of its lines
    capability.in_base_cases,  # q within a curve of p
)

BETWEEN_PERIODS = (
    schedule.ramp_limits,  # -r <= p[t] - p[t-1] <= r
    schedule.energy_balance,
    schedule.discharge_limits,
    taps.movements,  # which have a price
)

AFTER_AN_OUTAGE = (
    after_outage.active_power_links,  # -d <= pk - p0 - alpha * omega <= d
    after_outage.reactive_power_links,  # qk = q0 for a unit that controls no voltage
    after_outage.voltage_set_points,  # vk = v0 for one that does
    capability.after_an_outage,
)

# These hold in a base case too, and in a program without contingencies.
TO_THE_CONTROLS = (taps.held_positions,)

# Each adds slacks where the study asks for it. `limit_sides` adds those that act at a unit's limit.
RELAXATIONS = (
    relaxations.squared_slacks,  # theta_t, theta_c and allow_constr_infeas
    relaxations.unserved_demand,
    relaxations.spilt_generation,
    relaxations.mismatches,
    relaxations.overloads,
    relaxations.voltage_violations,
    relaxations.violated_cuts,
)
