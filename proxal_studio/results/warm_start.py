"""An earlier result as the start of a solve."""

from ..errors import InputError
from ..inputs.parts import Parts
from ..solver.data.point import Point
from .result import Result


def warm_start(parts: Parts, earlier: Result | None) -> Point | None:
    if earlier is None:
        return None
    if reason := _misfit(parts, earlier):
        raise InputError(f"The solve cannot start from this result: {reason}.")
    from ..solver.model.carried_start import carried_start

    return carried_start(parts.problem, earlier._solved.problem, earlier._solved.point)


def _misfit(parts: Parts, earlier: Result) -> str | None:
    if not isinstance(earlier, Result):
        return f"start_from takes a Result, and not a {type(earlier).__name__}"
    if earlier.status not in ("optimal", "relaxed", "time_limit"):
        return f"its status is {earlier.status}"
    if parts.options.window_periods:
        return "each rolling window starts from the window before"
    now, then = (len(one.network.nodes) for one in (parts, earlier.study.parts))
    if now != then:
        return f"its network has {then:,} separate buses, and this one has {now:,}"
    return None
