"""What a study may say of one tap changer, phase shifter or shunt: the `controls` argument."""

from collections.abc import Mapping
from functools import partial
from types import MappingProxyType
from typing import Any

from ...errors import InputError, did_you_mean
from ...network.taps import MOST_POSITIONS
from ...setting_rules import Setting, quoted

_field = partial(Setting, default=None, section="controls")
_ratio = partial(_field, kind=float, unit="per unit", minimum=0.1, maximum=10)
_shift = partial(_field, kind=float, unit="degree", minimum=-180, maximum=180)

# fmt: off
_DECLARED = (
    _field("optimise", "Optimise", bool,
           help="Whether it is chosen, whatever the settings say. Naming it is enough for true."),
    _field("responds", "Responds", bool,
           help="Whether it may move after a contingency, in place of taps_respond or "
           "shunts_respond."),
    _field("move_price", "Price of movement", float, unit="cost/step", minimum=0,
           help="Its own price, in place of the setting."),
    _field("initial_position", "Initial position", float,
           help="Where it stands before the first period; the network's position if unset."),
    _field("min_position", "Lowest position", int, help="Narrows its range from below."),
    _field("max_position", "Highest position", int, help="Narrows its range from above."),
    _field("follows", "Follows", str,
           help="Another with the same range, whose position it shares, as transformers in "
           "parallel often must."),
    _ratio("min_ratio", "Lowest ratio",
           help="With max_ratio, gives a MATPOWER or PSS/E transformer a range of ratios."),
    _ratio("max_ratio", "Highest ratio", help="The ratio at its last position."),
    _shift("min_shift_degree", "Lowest shift",
           help="With max_shift_degree, gives such a transformer a range of phase shifts."),
    _shift("max_shift_degree", "Highest shift", help="The phase shift at its last position."),
    _field("min_b_mvar", "Lowest susceptance", float, unit="MVAr",
           help="With max_b_mvar, adds a switched shunt to a bus. A capacitor is positive."),
    _field("max_b_mvar", "Highest susceptance", float, unit="MVAr",
           help="What that shunt gives at its last position, at 1 per unit of voltage."),
    _field("positions", "Positions", int, minimum=2, maximum=MOST_POSITIONS,
           help="How many even steps such a range has, with both ends; 33 if unset."),
)
# fmt: on

CONTROL_FIELDS: Mapping[str, Setting] = MappingProxyType({f.name: f for f in _DECLARED})


def read_fields(given: Any) -> dict[str, Any]:
    """One element's values. True or false alone stands for `optimise`."""
    given = {"optimise": given} if isinstance(given, bool) else given
    if not isinstance(given, Mapping):
        raise InputError(f"give values such as {{optimise = true}}, not {quoted(given)}.")
    for key in given:
        if key not in CONTROL_FIELDS:
            hint = did_you_mean(str(key), list(CONTROL_FIELDS))
            raise InputError(f"there is no key {quoted(key)}.{hint}")
    try:
        values = {key: CONTROL_FIELDS[key].validate(value) for key, value in given.items()}
    except InputError as error:
        raise InputError(str(error)) from None  # the setting at fault is `controls`, not the key
    return {key: value for key, value in values.items() if value is not None}
