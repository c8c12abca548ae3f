"""A MATPOWER case as a network draft."""

import numpy as np

from .. import tables
from ..bus_branch import choose_slacks, start_across_shifts, two_port
from ..draft import Draft
from ..supply import drop_unsupplied
from ..tables import element_labels, make_table
from . import CONVENTIONS
from .case import Case
from .columns import CONSTANTS
from .units import add_units

# Few cases state their frequency.
ASSUMED_HZ = 60.0

_DESCRIPTIVE = {"areas", "gentype", "genfuel", "name", "f", "success", "et", "iterations", "order"}


def convert_case(case: Case) -> Draft:
    draft = Draft(
        case.where, "matpower", CONVENTIONS, case.base_mva, case.frequency_hz or ASSUMED_HZ
    )
    if case.frequency_hz is None:
        draft.note("frequency", f"The case has no mpc.freq, so {ASSUMED_HZ:g} Hz is assumed")
    _name_other_fields(draft, case)
    _add_buses(draft, case)
    _add_branches(draft, case)
    add_units(draft, case)
    choose_slacks(draft, case.bus["BUS_TYPE"] == CONSTANTS["REF"])
    start_across_shifts(draft)
    drop_unsupplied(draft)
    return draft


def _name_other_fields(draft: Draft, case: Case) -> None:
    ignored = [f"mpc.{name}" for name in case.other_fields if name not in _DESCRIPTIVE]
    draft.warn("not modelled", "These fields of the case are not used", ignored)


def _add_buses(draft: Draft, case: Case) -> None:
    bus, rows = case.bus, np.arange(len(case.bus))
    numbers = bus["BUS_I"].astype(np.int64)
    draft.nodes = make_table(
        tables.NODES,
        rows,
        label=element_labels("bus", numbers),
        min_vm_pu=np.maximum(bus["VMIN"], 0),
        max_vm_pu=bus["VMAX"],
        vm_start=np.where(bus["VM"] > 0, bus["VM"], 1.0),
        va_start=np.radians(bus["VA"]),
        shunt=(bus["GS"] - 1j * bus["BS"]) / case.base_mva,
    )
    untyped = draft.nodes["label"][bus["BUS_TYPE"] == 0]
    draft.note("topology", "Bus type 0 is read as an ordinary bus, as PowerModels does", untyped)
    draft.buses = make_table(
        tables.BUSES,
        numbers,
        name=case.names["bus"],
        node=rows,
        area=[f"{number:.15g}" for number in bus["BUS_AREA"]],
        zone=[f"{number:.15g}" for number in bus["ZONE"]],
        vn_kv=np.where(bus["BASE_KV"] > 0, bus["BASE_KV"], np.nan),
        min_vm_pu=bus["VMIN"],
        max_vm_pu=bus["VMAX"],
    )
    draft.injections = make_table(
        tables.INJECTIONS,
        element_labels("load", numbers),
        table="load",
        number=numbers,
        bus=numbers,
        node=rows,
        p_mw=bus["PD"],
        q_mvar=bus["QD"],
    )


def _add_branches(draft: Draft, case: Case) -> None:
    branch, numbers = case.branch, np.arange(1, len(case.branch) + 1)
    start, end = case.bus_rows("branch", "F_BUS"), case.bus_rows("branch", "T_BUS")
    kv = draft.buses["vn_kv"].to_numpy()
    series = 1 / (branch["BR_R"] + 1j * branch["BR_X"])
    ratio = np.where(branch["TAP"] == 0, 1.0, branch["TAP"])
    charging = 0.5j * branch["BR_B"]
    rated = np.where(branch["RATE_A"] > 0, branch["RATE_A"], np.inf)
    emergency = np.where(branch["RATE_C"] > 0, branch["RATE_C"], branch["RATE_B"])
    has_emergency = (emergency > 0) & (rated < np.inf)
    low, high = branch["ANGMIN"], branch["ANGMAX"]
    has_angle_limits = (low != 0) | (high != 0)
    transforms = (branch["TAP"] != 0) | (branch["SHIFT"] != 0) | (abs(kv[start] - kv[end]) > 0)
    labels = element_labels("branch", numbers)
    table = make_table(
        tables.BRANCHES,
        labels,
        table="branch",
        number=numbers,
        name=case.names["branch"],
        element=labels,
        kind=np.where(transforms, "transformer", "line"),
        from_bus=branch["F_BUS"],
        to_bus=branch["T_BUS"],
        from_node=start,
        to_node=end,
        from_kv=kv[start],
        to_kv=kv[end],
        **two_port(series, ratio, branch["SHIFT"], charging / ratio**2, charging),
        rated_from_mva=rated,
        rated_to_mva=rated,
        max_loading_percent=np.where(rated < np.inf, 100.0, np.inf),
        emergency_loading_percent=np.where(has_emergency, 100 * emergency / rated, np.nan),
        min_angle_degree=np.where(has_angle_limits & (low > -360), low, -np.inf),
        max_angle_degree=np.where(has_angle_limits & (high < 360), high, np.inf),
    )
    table = draft.keep(table, branch["BR_STATUS"] > 0, "out of service")
    isolated = case.bus["BUS_TYPE"] == CONSTANTS["NONE"]
    connected = ~isolated[table["from_node"]] & ~isolated[table["to_node"]]
    draft.branches = table = draft.keep(table, connected, "at an isolated bus")
    draft.note(
        "flow limits",
        "RATE_A is 0, so the flow has no limit",
        table.index[table["max_loading_percent"] == np.inf],
    )
