"""Every setting, declared once. The study file, the widgets and docs/settings.md come from here."""

from collections.abc import Mapping
from functools import partial
from types import MappingProxyType
from typing import Any

from .errors import InputError, did_you_mean
from .link_forms import DROOP_RULES, LINK_FORMS, RAMP_FORMS, VOLTAGE_RULES
from .setting_rules import Condition, Setting
from .solver.data.options import METHODS

_RAMP, _LINK = "time_link_constr_type", "ctgs_link_constr_type"
_RAMP_PENALTY = Condition("the ramp form is penalty", lambda s: s[_RAMP] == "penalty")
_LINK_PENALTY = Condition("the link is a penalty form", lambda s: s[_LINK].endswith("penalty"))
_CORRECTIVE = Condition("the link is corrective", lambda s: s[_LINK].startswith("corrective"))
_FREQUENCY = Condition("the link is a frequency form", lambda s: s[_LINK].startswith("frequency"))
_LIMITS = Condition("flow limits are on", lambda s: s["allow_line_limits"])
_SOFT = Condition("constraints are soft", lambda s: s["allow_constr_infeas"])
_PRICES = ("unserved_price", "spill_price", "overload_price", "voltage_price", "mismatch_price")
_WEIGHED = Condition(
    "constraints are soft or violations have a price",
    lambda s: s["allow_constr_infeas"] or any(s[name] for name in _PRICES),
)
_PARALLEL = Condition("the method is not full", lambda s: s["method"] != "full")
_PROXAL = Condition("the method is proxal", lambda s: s["method"] == "proxal")
_SPLIT = Condition(
    "the method is proxal and contingencies are decomposed",
    lambda s: s["method"] == "proxal" and s["decomp_ctgs"],
)
_ROLLING = Condition("window_periods is set", lambda s: s["window_periods"] is not None)

_POSITIVE: dict[str, Any] = {"minimum": 0, "exclusive": True}
_WEIGHT: dict[str, Any] = {**_POSITIVE, "unit": "cost/MW²"}
_ADAPTED: dict[str, Any] = {**_WEIGHT, "unset": "chosen by the method", "advanced": True}
_VOLTAGE: dict[str, Any] = {"minimum": 0.5, "maximum": 1.5, "unit": "pu", "unset": "no limit"}
_PRICE: dict[str, Any] = {**_POSITIVE, "blocks": True, "unset": "the limit is hard"}

_model = partial(Setting, section="model")
_algorithm = partial(Setting, section="algorithm")
_periods = partial(Setting, section="periods")
_outages = partial(Setting, section="outages")

# fmt: off
_DECLARED = (
    _model(_RAMP, "Ramp form", str, "penalty",
           "How a generator's output in one period is tied to the period before.",
           choices=tuple(RAMP_FORMS), forms=RAMP_FORMS),
    _model("ramp_scale", "Ramp", float, 1.0,
           "A generator's ramp in one period, unless it has a rate of its own.",
           unit="of rated power", minimum=0),
    _model("theta_t", "Ramp penalty θ", float, None,
           "The cost of exceeding a ramp. The proxal method starts from it and raises it.",
           **_WEIGHT, unset="ramps hold exactly", condition=_RAMP_PENALTY),
    _model("initial_dispatch", "Ramp from the set points", bool, False,
           "The first period ramps from the network's set points. A generator's own "
           "initial_p_mw applies either way.", advanced=True),
    _model(_LINK, "Contingency link", str, "frequency_penalty",
           "How a generator's output after a contingency is tied to the base case.",
           choices=tuple(LINK_FORMS), forms=LINK_FORMS),
    _model("corr_scale", "Corrective band", float, 0.1,
           "How far a generator may be redispatched after a contingency.",
           unit="of the ramp", minimum=0, condition=_CORRECTIVE),
    _model("theta_c", "Link penalty θ", float, None,
           "The cost of breaking a contingency link. With decomposed contingencies the proxal "
           "method starts from it and raises it.",
           **_WEIGHT, unset="links hold exactly", condition=_LINK_PENALTY),
    _model("droop", "Droop", float, 0.04,
           "The frequency deviation that moves a generator by its rated power, unless it has a "
           "droop of its own.", unit="per unit", minimum=1e-6, maximum=1, condition=_FREQUENCY),
    _model("weight_freq_ctrl", "Frequency weight", float, 1.0,
           "The cost of the squared frequency deviation.",
           unit="cost/pu²", minimum=0, condition=_FREQUENCY),
    _model("max_frequency_deviation_hz", "Frequency limit", float, None,
           "The largest deviation from nominal frequency after a contingency.",
           unit="Hz", **_POSITIVE, unset="no limit", condition=_FREQUENCY),
    _model("response_by_area", "Response by area", bool, False,
           "Only the generators in the areas that an outage touches follow their droop: those of "
           "a tripped generator's bus, and of a tripped branch's ends.",
           advanced=True, condition=_FREQUENCY),
    _model("slack_covers_losses", "Slack covers losses", bool, False,
           "Frees the slack from the contingency link, so that it takes up the change in losses."),
    _model("hold_voltages", "Hold voltage set points", bool, False,
           "After a contingency each generator keeps its base-case voltage until it reaches a "
           "reactive limit. Otherwise every set point may move, at no cost.", forms=VOLTAGE_RULES),
    _model("droop_saturation", "Droop saturates", bool, False,
           "A generator that reaches a limit stops following its droop. Otherwise the base case "
           "must leave it room for its whole response.",
           forms=DROOP_RULES, condition=_FREQUENCY),
    _model("capability_curves", "Capability curves", bool, False,
           "Keeps each generator's reactive power within the curve that the network states for it, "
           "in every state."),
    _model("optimise_taps", "Optimise taps", bool, False,
           "Chooses the position of each tap changer and phase shifter in each period, within its "
           "range."),
    _model("taps_respond", "Taps respond", bool, False,
           "After a contingency an optimised tap may move. Otherwise it keeps its position.",
           advanced=True),
    _model("optimise_shunts", "Optimise shunts", bool, False,
           "Chooses the setting of each switched shunt in each period, within its range."),
    _model("shunts_respond", "Shunts respond", bool, False,
           "After a contingency an optimised shunt may move, a continuous one as a generator's "
           "reactive power does. Otherwise it keeps its setting.", advanced=True),
    _model("move_price", "Price of movement", float, None,
           "What an optimised tap or shunt pays for each step that it moves between periods.",
           unit="cost/step", minimum=0, unset="moving is free"),
    _model("whole_steps", "Whole steps", bool, True,
           "Gives optimised taps and shunts whole steps. Otherwise they may stand between two.",
           advanced=True),
    _model("allow_line_limits", "Flow limits", bool, True,
           "Enforces the flow limits of lines and transformers. Angle limits apply either way."),
    _model("default_max_loading_percent", "Default loading limit", float, None,
           "The limit of every line, transformer and switch that has a rating but states no limit.",
           unit="%", minimum=1, unset="no limit", condition=_LIMITS),
    _model("default_min_vm_pu", "Default lowest voltage", float, None,
           "The lower voltage limit of every bus that states none.", **_VOLTAGE),
    _model("default_max_vm_pu", "Default highest voltage", float, None,
           "The upper voltage limit of every bus that states none.", **_VOLTAGE),
    _model("flow_limit", "Limited quantity", str, "auto",
           "Whether ratings bound current or apparent power. Auto is current for pandapower "
           "networks and MVA for MATPOWER cases.",
           choices=("auto", "current", "mva"), advanced=True, condition=_LIMITS),
    _model("emergency_rating_scale", "Rating after an outage", float, 1.0,
           "The flow limit in contingency states, wherever no stated emergency rating is used.",
           unit="of the normal limit", minimum=1, condition=_LIMITS),
    _model("stated_emergency_ratings", "Stated emergency ratings", bool, None,
           "Uses the network's own ratings after an outage: the column emergency_loading_percent, "
           "or the third rating of MATPOWER and PSS/E, or else their second.",
           unset="off for MATPOWER, on for the others", advanced=True, condition=_LIMITS),
    _model("emergency_voltage_margin", "Voltage margin after an outage", float, 0.0,
           "Widens both voltage limits in contingency states, wherever the network states no "
           "emergency limit, such as PSS/E's EVLO and EVHI.",
           unit="pu", minimum=0, maximum=0.5, advanced=True),
    _model("slack_voltage", "Slack voltage", str, "auto",
           "Whether the slack keeps its voltage set point. Auto holds it for a pandapower slack "
           "that is not controllable, and frees it otherwise.",
           choices=("auto", "held", "free"), advanced=True),
    _model("allow_constr_infeas", "Soft constraints", bool, False,
           "Lets balances and flow limits be violated at a cost. Variable bounds stay hard."),
    _model("weight_constr_infeas", "Violation weight", float, 1.0,
           "The cost of a squared violation of a balance or a flow limit.",
           **_WEIGHT, condition=_SOFT),
    _model("weight_ctgs", "Contingency weight", float, 1.0,
           "Multiplies the violation weight and the violation prices in contingency states.",
           **_POSITIVE, condition=_WEIGHED),
    _model("unserved_price", "Price of unserved load", float, None,
           "Lets each bus shed its load, at its power factor. Block widths are MW at a bus.",
           unit="cost/MWh", **_PRICE),
    _model("spill_price", "Price of spilt generation", float, None,
           "Lets each bus spill generation that cannot be turned down or carried away. Block "
           "widths are MW at a bus.", unit="cost/MWh", **_PRICE),
    _model("overload_price", "Price of overloads", float, None,
           "Lets a branch exceed its flow limit, and charges its worse end. Block widths are MVA.",
           unit="cost/MVAh", **_PRICE, condition=_LIMITS),
    _model("voltage_price", "Price of voltage violations", float, None,
           "Lets a bus leave its voltage limits. Block widths are per unit.",
           unit="cost/(pu h)", **_PRICE),
    _model("mismatch_price", "Price of mismatch", float, None,
           "Lets each bus's active balance, and its reactive balance, be missed either way. Block "
           "widths are MW or MVAr at a bus.", unit="cost/MWh", **_PRICE, advanced=True),
    _model("load_scale", "Load scale", float, 1.0,
           "Multiplies every fixed load in every period, on top of load factors and profiles.",
           minimum=0),
    _model("period_hours", "Period length", float, None,
           "The length of a period, which scales costs, stored energy and ramp rates in MW/min.",
           unit="h", minimum=1e-6, unset="the step of the timestamps, or else 1"),

    _algorithm("method", "Method", str, "auto",
               "full is one Ipopt problem, schur an interior-point method decomposed by state, "
               "and proxal the proximal augmented Lagrangian. auto chooses.", choices=METHODS),
    _algorithm("workers", "Workers", int, None, "The most MPI ranks to use.",
               minimum=1, maximum=100_000, unset="the machine's cores", condition=_PARALLEL),
    _algorithm("tol", "Tolerance", float, None, "The residual at which the method stops.",
               unit="per unit", **_POSITIVE, maximum=1,
               unset="0.001 for proxal, tighter for the others", advanced=True),
    _algorithm("iterlim", "Iteration limit", int, None, "The most iterations to take.",
               minimum=1, maximum=1_000_000, unset="chosen by the method", advanced=True),
    _algorithm("time_limit", "Time limit", float, None,
               "Stops the solve after this long, and returns the best audited dispatch so far.",
               unit="s", **_POSITIVE, unset="no limit"),
    _algorithm("screening", "Screening", bool, None,
               "Solves with a working set of contingency states, tests the rest with the AC model "
               "and adds those that fail.", unset="on where it pays", advanced=True),
    _algorithm("rounding_trials", "Rounding trials", int, None,
               "How many trial solves may look for cheaper whole steps of taps and shunts. Those "
               "that mend a broken limit or a notable loss are made in any case.",
               minimum=0, maximum=100_000, unset="100 in a small study, else none", advanced=True),
    _algorithm("max_memory_gb", "Memory limit", float, None,
               "A study estimated to need more, over all ranks, is refused before it is built. "
               "Raise it on a cluster.",
               unit="GB", **_POSITIVE, unset="the machine's memory", advanced=True),
    _algorithm("decomp_ctgs", "Decompose contingencies", bool, True,
               "Makes each contingency state a block. Otherwise, and with held voltages or "
               "saturating droop, a block is a period with all its contingencies.",
               condition=_PROXAL),
    _algorithm("rho_t", "Ramp rho", float, None,
               "The augmented Lagrangian's penalty on ramps.", **_ADAPTED, condition=_PROXAL),
    _algorithm("rho_c", "Link rho", float, None,
               "The augmented Lagrangian's penalty on contingency links.",
               **_ADAPTED, condition=_SPLIT),
    _algorithm("tau", "Proximal weight tau", float, None,
               "Pulls each block toward its last iterate.",
               **{**_ADAPTED, "exclusive": False}, condition=_PROXAL),
    _algorithm("adapt_rho", "Adapt rho", bool, True,
               "Lets rho change between iterations.", advanced=True, condition=_PROXAL),
    _algorithm("adapt_tau", "Adapt tau", bool, True,
               "Lets tau change between iterations.", advanced=True, condition=_PROXAL),
    _algorithm("block_solver", "Block solver", str, "auto",
               "Solves blocks with the batched interior-point kernels or with Ipopt.",
               choices=("auto", "schur", "ipopt"), advanced=True, condition=_PROXAL),
    _algorithm("finish", "Exact finish", bool, False,
               "Hands the last iterate to an interior-point method, for exact links and prices.",
               condition=_PROXAL),

    _periods("first_period", "First period", int, None,
             "Where the study starts in the profiles or load factors, counting from 1.",
             minimum=1, unset="the first"),
    _periods("start_time", "Start time", str, None,
             "Where the study starts, as a timestamp of the profiles: 2025-06-01 08:00.",
             unset="the first"),
    _periods("num_periods", "Periods", int, None,
             "How many periods to study. With no profiles or load factors, the network's own "
             "loads are repeated.", minimum=1, unset="all that are left"),
    _periods("window_periods", "Rolling window", int, None,
             "Solves this many periods at a time. Ramps, stored energy and taps carry over.",
             unit="periods", minimum=1, unset="all periods at once"),
    _periods("lookahead_periods", "Look-ahead", int, 0,
             "Each rolling window also solves this many later periods, and discards them.",
             unit="periods", minimum=0, condition=_ROLLING),
    _periods("switch_on_profiled", "Switch on units with a profile", bool, False,
             "Puts in service every generator and store that the profiles name.", advanced=True),
    _periods("time_label", "A time marks", str, "auto",
             "Whether a time names the start or the end of its period, where the column's title "
             "does not say. Auto is the start, unless a day runs up to 24:00 and lacks 00:00.",
             choices=("auto", "start", "end"), advanced=True),
    _periods("date_order", "Date order", str, "auto",
             "How to read a date such as 01/02/2025 when the file does not settle it.",
             choices=("auto", "day_first", "month_first"), advanced=True),
    _periods("decimal_mark", "Decimal mark", str, "auto",
             "How to read a number such as 1,234 when the file does not settle it.",
             choices=("auto", "point", "comma"), advanced=True),

    _outages("n1_generators", "N-1 includes generators", bool, False,
             'Adds the trip of each generator to "n-1".'),
    _outages("n1_min_kv", "N-1 from", float, None,
             'Leaves out of "n-1" the elements below this voltage. A transformer counts at its '
             "highest voltage.", unit="kV", minimum=0, unset="no filter"),
    _outages("n1_max_kv", "N-1 up to", float, None,
             'Leaves out of "n-1" the elements above this voltage.',
             unit="kV", minimum=0, unset="no filter"),
    _outages("splitting_outages", "Outages that split the network", str, "named",
             "Which of them are studied, with the part cut off dropped: those listed by name, "
             'those of "n-1" as well, or none.', choices=("named", "all", "none")),
    _outages("num_ctgs", "Contingencies", int, None,
             "Studies only this many contingencies, from the top of the list.",
             minimum=0, unset="all", advanced=True),
)
# fmt: on

SETTINGS: Mapping[str, Setting] = MappingProxyType({s.name: s for s in _DECLARED})
SECTIONS = tuple(dict.fromkeys(setting.section for setting in _DECLARED))
ARGUMENTS = (
    "name",
    "description",
    "network",
    "edits",
    "load_factors",
    "profiles",
    "profile_columns",
    "profile_filter",
    "contingencies",
    "generators",
    "controls",
)


def validate_settings(given: Mapping[str, Any]) -> Mapping[str, Any]:
    """Every setting's value, with defaults for those not given."""
    for name in given:
        if name not in SETTINGS:
            hint = did_you_mean(name, [*SETTINGS, *ARGUMENTS])
            raise InputError(f"There is no setting '{name}'.{hint}", setting=name)
    return {name: setting.validate(given.get(name)) for name, setting in SETTINGS.items()}
