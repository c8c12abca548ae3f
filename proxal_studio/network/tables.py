"""The columns of a network's tables: each one's default and meaning, declared once.

Tables are indexed by the label that users see and type, such as `line 2` or `gen 1`. A *node* is a
bus of the solver: fused buses share one, and some elements add their own.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy import inf, nan

Columns = Mapping[str, Any]

_HUGE_LIMIT = 1e9
# For a voltage with no limit: wide enough never to bind, and narrow enough to rule out collapse.
OPEN_RANGE = (0.5, 1.5)
# Where no limit is stated. Left free, a unit would raise its voltage without end to save losses.
REGULATED_RANGE = (0.9, 1.1)

_ELEMENT: Columns = {
    "table": "",  # the source's table: line, trafo, gen, load, branch, ...
    "number": 0,  # the index in that table; a 1-based row for MATPOWER and PSS/E
    "name": "",  # the user's own name for it
}

# One row for each of the solver's buses, in its order.
NODES: Columns = {
    "label": "",  # "bus 7" (the first of fused buses), "trafo3w 0 star point", ...
    "auxiliary": False,  # inside an element: cutting it off does not split the network
    "island": 0,
    "reference": False,  # keeps its angle; every island has at least one
    "min_vm_pu": 0.0,  # the tightest of the fused buses
    "max_vm_pu": inf,
    "emergency_min_vm_pu": nan,  # after an outage; NaN where the source states none
    "emergency_max_vm_pu": nan,
    "held_vm_pu": nan,  # held by a unit that is not a slack
    "slack_vm_pu": nan,  # a slack's set point
    "slack_holds": False,  # whether that set point is held unless the study says otherwise
    "vm_start": 1.0,
    "va_start": 0.0,  # radians
    "shunt": 0j,  # per-unit consumption at 1 per unit of voltage, by all constant impedances
}

# The user's supplied buses, indexed by pandapower index or bus number.
BUSES: Columns = {
    "name": "",
    "node": 0,
    "area": "",  # as text, such as "3": pandapower's may be names. Empty for none
    "zone": "",
    "vn_kv": nan,  # NaN where a MATPOWER case gives none
    "min_vm_pu": nan,  # as stated; NaN for none
    "max_vm_pu": nan,
    "emergency_min_vm_pu": nan,
    "emergency_max_vm_pu": nan,
    "x": nan,
    "y": nan,
}

# One row for each of the solver's branches, in its order. A winding is "trafo3w 0 hv".
BRANCHES: Columns = {
    **_ELEMENT,
    "element": "",  # what a contingency names: the label, or "trafo3w 0" for its three windings
    "kind": "line",  # line, transformer, impedance, switch, or internal (part of an xward)
    "from_bus": -1,  # the user's bus; -1 at a point inside an element
    "to_bus": -1,
    "from_node": 0,
    "to_node": 0,
    "from_kv": nan,
    "to_kv": nan,
    "parallel": 1,  # circuits, of which a contingency trips one
    "yff": 0j,  # per unit, all circuits together
    "yft": 0j,
    "ytf": 0j,
    "ytt": 0j,
    "ratio": nan,  # the tap at the from end, already in the admittances; NaN for a pandapower net
    "shift_degree": nan,
    "rated_from_mva": inf,  # 100 % loading at 1 per unit of voltage, all circuits together
    "rated_to_mva": inf,
    "limits_current": False,  # the limit is on current, not on MVA
    "max_loading_percent": inf,  # the limit that is enforced
    "emergency_loading_percent": nan,  # after an outage; NaN where the source states none
    "min_angle_degree": -inf,
    "max_angle_degree": inf,
}

# Everything whose power the solver chooses, in its order. Powers and costs are all in the generator
# sign convention: multiply a power by `sign` for the element's own. A DC line is the two units
# "dcline 0 from" and "dcline 0 to", and an xward's voltage source is a unit with no active power.
UNITS: Columns = {
    **_ELEMENT,
    "element": "",  # what a contingency names: the label, or "dcline 0" for both ends
    "bus": -1,
    "node": 0,
    "sign": 1,  # -1 for loads and storage
    "slack": False,
    "holds_voltage": False,  # keeps its node's voltage while it runs, as the source states
    "controls_voltage": False,  # in a power flow it holds a voltage, where others hold `q_mvar`
    "at_pq_bus": False,  # at a MATPOWER bus of type 1, where `runpf` keeps its `q_mvar`
    "vm_pu": nan,  # the set point of a unit that controls voltage, for its own node
    "response": 1,  # a solver Response
    "p_mw": 0.0,  # the set point, times `scaling`
    "q_mvar": 0.0,
    "scaling": 1.0,
    "min_p_mw": -inf,  # equal bounds for a unit that is not controllable
    "max_p_mw": inf,
    "min_q_mvar": -inf,
    "max_q_mvar": inf,
    "q_per_p": nan,  # a dispatchable load's constant ratio of MVAr to MW
    "rated_mw": inf,  # the rated maximum behind ramps and droop; inf where none is stated
    "ramp_mw_per_min": nan,  # NaN: the study decides
    "droop": nan,  # NaN: the study decides; 0 or inf: takes no part in frequency control
    "participation": nan,  # a GO scenario's factor, to which `rated_mw / droop` is proportional
    "cp0": 0.0,  # cost per hour: cp0 + cp1 * MW + cp2 * MW**2 + cq1 * MVAr + cq2 * MVAr**2
    "cp1": 0.0,
    "cp2": 0.0,
    "cq1": 0.0,
    "cq2": 0.0,
    "min_e_mwh": nan,  # from here on, NaN unless it is storage with a capacity
    "max_e_mwh": nan,
    "initial_e_mwh": nan,
    "final_e_mwh": nan,  # the least left at the end
    "charge_efficiency": nan,
    "discharge_efficiency": nan,
    "p_profile": "",  # a column of Network.profiles, whose factors multiply p_mw
    "q_profile": "",
}

# Convex piecewise-linear costs per hour: a unit pays the largest `slope * power + intercept`.
SEGMENTS: Columns = {
    "unit": 0,  # a position in the units
    "reactive": False,
    "slope": 0.0,  # per MW or MVAr, in the generator sign convention
    "intercept": 0.0,
}

# p[receiving] = -efficiency * p[sending] - loss_mw, indexed by element.
DC_LINES: Columns = {
    "sending": 0,  # a position in the units
    "receiving": 0,
    "efficiency": 1.0,
    "loss_mw": 0.0,
    "two_way": False,  # the ends swap roles when the power reverses
}

# Fixed powers, in each element's own sign convention: loads, motors, wards, and the static
# generators and storage that are not controllable. MATPOWER has "load N" at every bus N.
INJECTIONS: Columns = {
    **_ELEMENT,
    "bus": -1,
    "node": 0,
    "sign": -1,  # as for units: 1 where a positive power is generation
    "is_load": True,  # follows the load factors
    "p_mw": 0.0,  # at 1 per unit of voltage, times `scaling`
    "q_mvar": 0.0,
    "scaling": 1.0,
    "current_share_p": 0.0,  # the fractions that vary with voltage, and with its square
    "impedance_share_p": 0.0,
    "current_share_q": 0.0,
    "impedance_share_q": 0.0,
    "p_profile": "",
    "q_profile": "",
}

# Switched shunts, in MVAr at 1 per unit of voltage and positive for a capacitor.
SHUNTS: Columns = {
    **_ELEMENT,
    "bus": -1,
    "node": 0,
    "b_mvar": 0.0,  # the setting, which is already in its node's `shunt`
    "min_b_mvar": 0.0,
    "max_b_mvar": 0.0,
    "g_mw": 0.0,  # what it draws at that setting
    "locked": False,  # the source keeps it at its setting
    "continuous": False,  # it takes any value in its range, and not only steps
}

# pandapower's switches that are no branches, as the source has them.
SWITCHES: Columns = {
    **_ELEMENT,
    "bus": -1,
    "target": "",  # what it joins that bus to: "bus 4", "line 2", ...
    "closed": True,
}

# Capability curves: the reactive limits at some active powers, indexed by the unit's label.
CURVES: Columns = {
    "p_mw": 0.0,  # rising
    "min_q_mvar": 0.0,
    "max_q_mvar": 0.0,
    # It replaces the unit's own limits, and is level beyond its ends. Else it goes straight on.
    "sets_limits": False,
}

# What moves in whole steps: tap changers, phase shifters, and shunts that are not continuous.
TAPS: Columns = {
    **_ELEMENT,
    "element": "",  # the label, or a three-winding transformer's for one of its windings
    "bus": -1,  # a shunt's
    "position": 0.0,  # the source's, which may lie between steps or beyond them
    "min_position": 0,
    "max_position": 0,
    "locked": False,  # the source keeps it there
}

# What a tap makes of a branch or of its shunt, with a row for each position in rising order.
TAP_STEPS: Columns = {
    "tap": "",
    "branch": "",  # empty for a shunt
    "position": 0,
    "yff": 0j,  # as in the branches; a shunt's whole admittance
    "yft": 0j,
    "ytf": 0j,
    "ytt": 0j,
    "ratio": nan,
    "shift_degree": nan,
}

# Elements of the source that are in none of the tables above, buses ("bus 7") among them.
INACTIVE: Columns = {
    **_ELEMENT,
    "reason": "",  # completes "line 2 is ...": "out of service", "not supplied", ...
    "load_mw": 0.0,  # the load that goes unserved
}


def make_table(
    columns: Columns, labels: Sequence[Any] | np.ndarray | pd.Index, **values: Any
) -> pd.DataFrame:
    """A table with every declared column, each of its default's type."""
    if unknown := values.keys() - columns.keys():
        raise KeyError(f"undeclared columns: {sorted(unknown)}")
    data = {}
    for column, default in columns.items():
        data[column] = np.empty(len(labels), object if isinstance(default, str) else type(default))
        data[column][:] = values.get(column, default)
    return pd.DataFrame(data, index=pd.Index(labels))


def with_defaults(columns: Columns, table: pd.DataFrame) -> pd.DataFrame:
    """The table with every declared column, for one that was stored with fewer."""
    if not columns.keys() - set(table):
        return table
    return make_table(columns, table.index, **{name: table[name].to_numpy() for name in table})


def without_huge_limits(limits: np.ndarray) -> np.ndarray:
    """Tools that cannot write infinity write 1e9 or more."""
    return np.where(abs(limits) >= _HUGE_LIMIT, np.copysign(inf, limits), limits)


def element_labels(table: str, numbers: Any, suffix: str = "") -> list[str]:
    return [f"{table} {number}{suffix}" for number in np.asarray(numbers).tolist()]


def stack_tables(columns: Columns, parts: Sequence[pd.DataFrame]) -> pd.DataFrame:
    filled = [part for part in parts if len(part)]
    return pd.concat(filled) if filled else make_table(columns, [])
