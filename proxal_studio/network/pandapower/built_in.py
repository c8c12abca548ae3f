"""pandapower's own networks, by name."""

import inspect
import random
from collections.abc import Callable
from typing import Any

import pandapower.networks

from ...errors import InputError, did_you_mean
from .guard import quietly


def built_in_net(name: str) -> Any:
    """`create_` may be left off, and letter case does not matter."""
    makers = _makers()
    by_spelling = {_spelling(known): maker for known, maker in makers.items()}
    if _spelling(name) not in by_spelling:
        raise InputError(f"pandapower has no network '{name}'.{did_you_mean(name, makers)}")
    state = random.getstate()
    random.seed(0)  # the Kerber networks draw their cables at random
    try:
        with quietly():
            return by_spelling[_spelling(name)]()
    finally:
        random.setstate(state)


def _spelling(name: str) -> str:
    return name.casefold().removeprefix("create_")


def _makers() -> dict[str, Callable[[], Any]]:
    """The module also exposes whatever it imports, and helpers that need arguments."""
    return {
        name: function
        for name, function in inspect.getmembers(pandapower.networks, inspect.isfunction)
        if function.__module__.startswith("pandapower.networks.") and not name.startswith("_")
        if all(
            parameter.default is not parameter.empty or parameter.kind is parameter.VAR_KEYWORD
            for parameter in inspect.signature(function).parameters.values()
        )
    }
