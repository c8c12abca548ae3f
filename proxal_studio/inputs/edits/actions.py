"""What an edit may do, declared once. The page's form and docs/settings.md come from here."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from types import MappingProxyType
from typing import Any

from ...setting_rules import Setting

Edit = dict[str, Any]

LINE_BASE_MVA = 100.0
BATTERY_HOURS = 4.0
GENERATOR_Q_SHARE = 0.5


@dataclass(frozen=True)
class EditAction:
    """One thing that an edit can do.

    Attributes:
        title: Its name on the page.
        help: What it does.
        fields: Its keys, each as a `Setting`.
        required: The keys that must be given.
        table: The first word of the label of what it adds, if that has a label.
    """

    title: str
    help: str
    fields: Mapping[str, Setting]
    required: tuple[str, ...]
    table: str = ""


def _action(title: str, help: str, *fields: Setting, table: str = "") -> EditAction:
    required = tuple(f.name for f in fields if f.default is None and not f.unset)
    return EditAction(title, help, MappingProxyType({f.name: f for f in fields}), required, table)


_text = partial(Setting, kind=str, default=None, section="edits")
_number = partial(Setting, kind=float, default=None, section="edits")
_size = partial(_number, minimum=0)
_positive = partial(_number, minimum=0, exclusive=True)
_voltage = partial(_number, minimum=0.5, maximum=1.5, unit="pu", unset="unchanged")
_of_line = partial(_size, advanced=True, unset="0")

# fmt: off
_BUS = _text("bus", "Bus", help="Its number or name.")
_NAME = _text("name", "Name", help="Profiles and contingencies may use it.", unset="none")
_POWER = _size("max_p_mw", "Power", unit="MW", help="The rated active power.")
_REACTIVE = _size("max_q_mvar", "Reactive range", unit="MVAr", default=0.0, advanced=True,
                  help="The most reactive power that it gives or takes.")
_COST = _number("cp1", "Cost", unit="cost/MWh", help="The linear term of its cost.")
_FARM = (
    _BUS, _POWER, _NAME,
    _text("follows", "Follows", unset="no other unit",
          help="A generator whose availability it shares, unless it has a profile of its own."),
    _size("available_percent", "Available", unit="%", default=100.0, maximum=100, advanced=True,
          help="Scales its availability, unless it has a profile of its own."),
    replace(_COST, default=0.0, advanced=True), _REACTIVE,
)
_ELEMENTS = _text("element", "Element", help="A branch, a unit or a load, or a list of them.")
_LEVEL = _positive("vn_kv", "Only at", unit="kV", unset="every level",
                   help="Keeps those of this nominal voltage; a transformer's higher one counts.")

EDIT_ACTIONS: Mapping[str, EditAction] = MappingProxyType({
    "add_battery": _action(
        "Add a battery",
        "It has no ramp limit, and ends with at least the energy that it starts with.",
        _BUS, _POWER,
        _size("max_e_mwh", "Capacity", unit="MWh", unset=f"{BATTERY_HOURS:g} h at full power",
              help="The most energy stored."),
        _NAME,
        _positive("efficiency_percent", "Efficiency", unit="%", default=95.0, maximum=100,
                  advanced=True, help="Of charging, and again of discharging."),
        _size("soc_percent", "Initial charge", unit="%", default=50.0, maximum=100, advanced=True,
              help="Before the first period."),
        _REACTIVE, table="storage"),
    "add_solar": _action(
        "Add a solar farm",
        "It can be curtailed. Without a profile or a unit to follow, it has a clear day.",
        *_FARM, table="sgen"),
    "add_wind": _action(
        "Add a wind farm",
        "It can be curtailed. Without a profile or a unit to follow, its wind is steady.",
        *_FARM, table="sgen"),
    "add_generator": _action(
        "Add a generator",
        "It controls its bus's voltage, and has the study's ramp and droop.",
        _BUS, _POWER, _COST, _NAME,
        _size("min_p_mw", "Min P", unit="MW", default=0.0, advanced=True,
              help="The least active power."),
        _size("cp2", "Quadratic cost", unit="cost/MW²h", default=0.0, advanced=True,
              help="The quadratic term of its cost."),
        replace(_REACTIVE, default=None, unset=f"{GENERATOR_Q_SHARE:g} of its power"), table="gen"),
    "add_load": _action(
        "Add a load",
        "It follows the system's load, or its own profile, and comes on top of any total in MW.",
        _BUS, _number("p_mw", "Power", unit="MW", help="At a load factor of 1."),
        _number("q_mvar", "Reactive power", unit="MVAr", default=0.0, help="Likewise."),
        _NAME, table="load"),
    "add_shunt": _action(
        "Add a shunt", "A fixed capacitor or reactor.",
        _BUS, _number("b_mvar", "Size", unit="MVAr",
                      help="At 1 pu. Positive for a capacitor, and negative for a reactor.")),
    "add_line": _action(
        "Add a line",
        "Copy one circuit of another line, or give its impedance in ohms or in per unit.",
        _text("like", "Like", unset="no other line",
              help="The line whose impedance, rating and ends it has, unless they are given."),
        _positive("rating_mva", "Rating", unit="MVA", unset="as that line",
                  help="At 1 pu. With neither, the flow has no limit."),
        _text("from_bus", "From bus", unset="as that line", help="Its number or name."),
        _text("to_bus", "To bus", unset="as that line", help="At the same nominal voltage."),
        _of_line("r_ohm", "Resistance", unit="Ω", advanced=False, help="Of the whole line."),
        _of_line("x_ohm", "Reactance", unit="Ω", advanced=False, help="Likewise."),
        _of_line("c_nf", "Capacitance", unit="nF", help="Likewise."),
        _of_line("r_pu", "R", unit="pu", help=f"The resistance on {LINE_BASE_MVA:g} MVA."),
        _of_line("x_pu", "X", unit="pu", help="The reactance, likewise."),
        _of_line("b_pu", "B", unit="pu", help="The whole charging susceptance, likewise."),
        _NAME, table="line"),
    "set_rating": _action(
        "Change a rating",
        "The impedance stays, and an emergency rating keeps its ratio to the normal one.",
        _text("element", "Element", help='A branch, a list, an area or a zone, "all lines", '
              '"all transformers" or "all branches".'),
        _positive("rating_mva", "Rating", unit="MVA", unset="unchanged",
                  help="Of all its circuits together, at 1 pu. It is enforced."),
        _positive("rating_scale", "Rating times", unset="1", help="A factor on its rating."),
        _LEVEL),
    "switch_off": _action(
        "Switch off", "What this cuts off from every slack is left out.", _ELEMENTS),
    "switch_on": _action(
        "Switch on", "A pandapower branch also has its open switches closed.", _ELEMENTS),
    "remove": _action(
        "Remove", "As switching off, but it is also gone from an exported net.", _ELEMENTS),
    "set_voltage_limits": _action(
        "Set voltage limits",
        "They replace the network's, also at buses that closed switches join to these.",
        _text("element", "Buses", help='A bus, a list, an area or a zone, or "all buses".'),
        _voltage("min_vm_pu", "Lowest voltage", help="The lower limit."),
        _voltage("max_vm_pu", "Highest voltage", help="The upper limit."),
        _LEVEL),
})
# fmt: on


def listed(value: Any) -> list[Any]:
    """An edit's `element` is one name or several."""
    return list(value) if isinstance(value, list | tuple) else [value]
