"""Naming what a net holds that the model does not."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..draft import Draft
from .circuit import BUS_COLUMNS, MODEL_OPTIONS, chosen_options
from .elements import Elements

_CHANGE_THE_FLOWS = {
    "FACTS devices": ("svc", "tcsc", "ssc"),
    "converters to a DC grid": ("vsc", "vsc_stacked", "vsc_bipolar", "b2b_vsc", "bi_vsc"),
}
_DC_GRID = ("bus_dc", "line_dc", "load_dc", "source_dc")
# The power-flow options that only steer pandapower's own iteration.
_NUMERICAL = {
    *("algorithm", "init", "init_vm_pu", "init_va_degree", "init_results", "max_iteration"),
    *("tolerance_mva", "numba", "lightsim2grid", "recycle", "v_debug", "only_v_results"),
    *("use_umfpack", "permc_spec", "check_connectivity", "copy_constraints_to_ppc"),
    *("tdpf_delay_s", "tdpf_update_r_theta"),
}
# And those that change its answer, with the values at which they do not.
_DEFAULTS = {
    **dict.fromkeys(("enforce_p_lims", "enforce_q_lims", "distributed_slack"), False),
    **{"run_control": False, "tdpf": False, "ac": True, "mode": "pf"},
    **{"trafo_loading": "current", "delta": 0, "delta_q": 0},
}


def name_unmodelled(net: Mapping[str, Any], draft: Draft) -> None:
    """Refuse what the power flow would act on, and warn of the rest."""

    def in_service(*tables: str) -> list[str]:
        found = [Elements(net, table, draft.where) for table in tables]
        return [label for one in found for label in one.labels[one.flags("in_service", True)]]

    for kind, tables in _CHANGE_THE_FLOWS.items():
        draft.refuse(
            in_service(*tables),
            f"{kind} cannot be modelled, and leaving them out would change the flows. Take them "
            "out of service, or put a shunt, impedance, gen or dcline in their place",
        )
    topic = "not modelled"
    draft.warn(topic, "A DC grid with no converter in service is left out", in_service(*_DC_GRID))
    draft.note(
        topic,
        "The model is balanced, so as in runpp the three phases are summed",
        in_service("asymmetric_load", "asymmetric_sgen"),
    )
    known = {*BUS_COLUMNS, *(table for tables in _CHANGE_THE_FLOWS.values() for table in tables)}
    own = [
        name
        for name, table in net.items()
        if name not in known and isinstance(table, pd.DataFrame) and len(table)
        if {"bus", "from_bus", "hv_bus"} & set(table.columns)
    ]
    draft.warn(topic, "These tables are not pandapower's, and are left out", own)
    _name_unused_columns(net, draft)
    _name_options(net, draft)


def _name_unused_columns(net: Mapping[str, Any], draft: Draft) -> None:
    for table in ("trafo", "trafo3w"):
        trafos = Elements(net, table, draft.where)
        moved = abs(trafos.values("tap_pos", np.nan) - trafos.values("tap_neutral", np.nan)) > 0
        untyped = np.array([not kind for kind in trafos.texts("tap_changer_type")], bool)
        draft.warn(
            "not modelled",
            "tap_pos has no effect without a tap_changer_type, here as in runpp",
            trafos.labels[moved & untyped & ~trafos.flags("tap_dependency_table", False)],
        )


def _name_options(net: Mapping[str, Any], draft: Draft) -> None:
    options = net.get("user_pf_options")
    options = options if isinstance(options, dict) else {}
    if options.get("tdpf"):
        raise draft.error("user_pf_options asks for tdpf, and line heating cannot be modelled")
    used = [f"{name}={value}" for name, value in chosen_options(net).items()]
    draft.note("options", "These of the net's user_pf_options shape the model", used)
    others = {name: value for name, value in options.items() if name not in MODEL_OPTIONS}
    idle = {name for name in others if name in _NUMERICAL or _is_default(name, others[name])}
    for record, names, message in (
        (draft.note, idle, "These of the net's user_pf_options make no difference here"),
        (draft.warn, others.keys() - idle, "These of the net's user_pf_options are not followed"),
    ):
        record("options", message, [f"{n}={str(others[n])[:40]}" for n in others if n in names])


def _is_default(name: str, value: Any) -> bool:
    return name in _DEFAULTS and np.isscalar(value) and bool(value == _DEFAULTS[name])
