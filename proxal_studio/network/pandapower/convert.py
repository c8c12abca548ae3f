"""A pandapower net as a `Network`."""

import math
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from ...errors import InputError
from ..draft import Draft
from ..model import Network
from ..supply import drop_unsupplied
from . import CONVENTIONS
from .branches import add_branches
from .buses import add_buses, assume_voltage_limits
from .circuit import build_circuit
from .controllers import controlled_series
from .costs import add_costs
from .curves import add_curves
from .elements import Elements
from .injections import add_injections
from .profiles import attach_profiles
from .reading import Reading
from .slacks import choose_references, set_start
from .switches import ideal_switches
from .taps import add_taps
from .units import add_units
from .unmodelled import name_unmodelled

_LARGEST_BASE_MVA = 100.0
_SMALLEST_BASE_MVA = 0.001


def convert_net(
    net: Mapping[str, Any], where: str, name: str, source: bytes, suffix: str
) -> Network:
    """`source` is the same net as a file. The net itself is left as it is."""
    with np.errstate(all="ignore"):
        base_mva = choose_base_mva(net, where)
        draft = Draft(where, "pandapower", CONVENTIONS, base_mva, _frequency(net, where))
        name_unmodelled(net, draft)
        reading = Reading(net, build_circuit(net, draft.base_mva, where), draft)
        add_buses(reading)
        add_branches(reading)
        add_taps(reading)
        add_injections(reading)
        add_units(reading)
        add_curves(reading)
        choose_references(reading, priced=add_costs(reading))
        set_start(reading)
        drop_unsupplied(draft)
        assume_voltage_limits(draft)
        profiles, controlled = attach_profiles(reading), controlled_series(reading)
        network, switches = draft.finish(name, source, suffix), ideal_switches(reading)
        return replace(network, profiles=profiles, controlled=controlled, switches=switches)


def choose_base_mva(net: Mapping[str, Any], where: str) -> float:
    """The power of ten below the network's load or generation, so that flows are near 1 per unit.

    `sn_mva` is no guide: most nets keep its default of 1, whatever their size.
    """
    buses = Elements(net, "bus", where)
    if not len(buses):
        raise InputError(f"{where}: the network has no buses.")
    kv = buses.values("vn_kv")
    buses.refuse(~(np.isfinite(kv) & (kv > 0)), "vn_kv must be above zero")
    size = 0.0
    for table, column in (
        *((table, "p_mw") for table in ("load", "sgen", "gen", "storage")),
        *(("motor", "pn_mech_mw"), ("ward", "ps_mw"), ("xward", "ps_mw")),
        *(("asymmetric_load", f"p_{phase}_mw") for phase in "abc"),
    ):
        elements = Elements(net, table, where)
        power = abs(elements.values(column, 0.0) * elements.values("scaling", 1.0))
        size = max(size, power[elements.flags("in_service", True) & np.isfinite(power)].sum())
    # With no power to go by, lines carry about kV squared over 100 ohms.
    size = np.clip(size or kv.max() ** 2 / 100, _SMALLEST_BASE_MVA, _LARGEST_BASE_MVA)
    return float(10.0 ** math.floor(math.log10(size)))


def _frequency(net: Mapping[str, Any], where: str) -> float:
    frequency = net.get("f_hz")
    if not (isinstance(frequency, Real) and 0 < float(frequency) < math.inf):
        raise InputError(f"{where}: f_hz must be a number above zero.")
    return float(frequency)
