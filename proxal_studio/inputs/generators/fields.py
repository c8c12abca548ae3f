"""What a study may change about one generator, storage unit or controllable load."""

from collections.abc import Mapping
from functools import partial
from types import MappingProxyType

from ...setting_rules import Setting

_field = partial(Setting, kind=float, default=None, section="generators", unset="the network's")
_limit = partial(_field, infinite=True)
_energy = partial(_field, unit="MWh", minimum=0)
_efficiency = partial(_field, minimum=1e-3, maximum=1)

# fmt: off
_DECLARED = (
    _limit("min_p_mw", "Min P", unit="MW", help="The least active power."),
    _limit("max_p_mw", "Max P", unit="MW",
           help="The most active power. The rated power behind ramps and droop follows it."),
    _limit("min_q_mvar", "Min Q", unit="MVAr", help="The least reactive power."),
    _limit("max_q_mvar", "Max Q", unit="MVAr", help="The most reactive power."),
    _field("min_power_factor", "Min power factor", minimum=0.01, maximum=0.9999,
           help="Its reactive power is then free within this power factor, leading or lagging."),
    _limit("ramp_mw", "Ramp", unit="MW/period", minimum=0,
           help="Its own ramp, in place of ramp_scale times its rated power. inf for none."),
    _limit("ramp_mw_per_min", "Ramp rate", unit="MW/min", minimum=0,
           help="The same as a rate, which follows the period length."),
    _limit("droop", "Droop", unit="per unit", minimum=0,
           help="Its own droop. With 0 it takes no part in frequency control."),
    _field("initial_p_mw", "Initial P", unit="MW", help="Its power before the first period."),
    _field("cp0", "Fixed cost", unit="cost/h", help="The constant term of its cost."),
    _field("cp1", "Linear cost", unit="cost/MWh",
           help="The linear term. It replaces a piecewise-linear cost, as cp2 does."),
    _field("cp2", "Quadratic cost", unit="cost/MW²h", help="The quadratic term."),
    _field("cq1", "Linear Q cost", unit="cost/MVArh", help="The linear term for reactive power."),
    _field("cq2", "Quadratic Q cost", unit="cost/MVAr²h",
           help="The quadratic term for reactive power."),
    _field("planned_p_mw", "Planned P", unit="MW",
           help="Its scheduled power. It is then paid only for a change from that."),
    _field("up_price", "Price up", unit="cost/MWh",
           help="What it is paid for giving more than planned; its marginal cost if unset."),
    _field("down_price", "Price down", unit="cost/MWh",
           help="What it is paid for giving less; negative if it pays, and 0 if unset."),
    _energy("max_e_mwh", "Capacity", help="The most energy stored. It makes the unit a store."),
    _energy("min_e_mwh", "Min energy", help="The least energy stored; 0 if nothing states it."),
    _energy("initial_e_mwh", "Initial energy",
            help="The energy before the first period; half full if nothing states it."),
    _energy("final_e_mwh", "Final energy",
            help="The least energy at the end; the initial energy if nothing states it."),
    _efficiency("charge_efficiency", "Charge efficiency",
                help="The share of the power drawn that is stored; 1 if nothing states it."),
    _efficiency("discharge_efficiency", "Discharge efficiency",
                help="The share of the energy released that is delivered; 1 if nothing states it."),
)
# fmt: on

GENERATOR_FIELDS: Mapping[str, Setting] = MappingProxyType({f.name: f for f in _DECLARED})
IN_SERVICE = _field(
    "in_service",
    "In service",
    kind=bool,
    help="Switches the unit on or off for the whole study.",
)
