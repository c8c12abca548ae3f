"""The `load_factors` argument."""

from collections.abc import Iterable, Mapping
from itertools import islice
from numbers import Real
from typing import Any

import pandas as pd

from ...errors import InputError
from ...setting_rules import Setting, quoted
from ..limits import MAX_PERIODS

_FACTOR = Setting("A load factor", "", float, None, "", minimum=0)


def timed_factors_as_profile(factors: Any, profiles: Any) -> tuple[Any, Any]:
    """Both arguments, with a Series over time among the profiles, where its timestamps count."""
    timed = pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex
    if not (isinstance(factors, pd.Series) and isinstance(factors.index, timed)):
        return factors, profiles
    others = profiles if isinstance(profiles, list | tuple) else [profiles] * (profiles is not None)
    return None, [factors.rename("factor"), *others]


def read_load_factors(given: Any) -> tuple[float, ...] | None:
    if given is None:
        return None
    if isinstance(given, Real) or getattr(given, "ndim", None) == 0:
        given = [given.item() if hasattr(given, "item") else given]
    if isinstance(given, str | bytes | set | Mapping | pd.DataFrame) or not isinstance(
        given, Iterable
    ):
        raise InputError(
            f"load_factors must be a list of numbers, not {quoted(given)}. "
            "A file or a table goes in profiles."
        )
    factors = []
    for period, value in enumerate(islice(given, MAX_PERIODS + 1), 1):
        try:
            factors.append(_FACTOR.validate("nothing" if value is None else value))
        except InputError as error:
            raise InputError(f"load_factors, period {period}: {error}") from None
    if not factors:
        raise InputError("load_factors is empty. Leave it out to study one period.")
    return tuple(factors)
