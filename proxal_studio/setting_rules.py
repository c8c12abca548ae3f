"""What a setting is, and how a value for one is validated."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, time
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from .errors import InputError, did_you_mean

# Larger numbers overflow when squared and scaled, and mean nothing in a power system.
LARGEST_NUMBER = 1e15
_LITERAL = re.compile(r"-?\d+(\.\d+)?(e-?\d+)?|true|false", re.IGNORECASE)


class Form(NamedTuple):
    """One way to state a link. In the equation, `_x` is a subscript and `;` starts a line."""

    title: str
    equation: str
    sentence: str


class Condition(NamedTuple):
    text: str
    holds: Callable[[Mapping[str, Any]], bool]


@dataclass(frozen=True)
class Setting:
    """One value that a user may set.

    Attributes:
        name: The keyword, and the key in a study file.
        label: Its title on the page.
        kind: `bool`, `int`, `float` or `str`.
        default: None means unset.
        help: What it does.
        section: Its section of a study file.
        unit: Of measurement.
        minimum: None if there is none.
        maximum: Likewise.
        exclusive: The minimum itself is not allowed.
        infinite: Infinity is allowed, and means no limit.
        blocks: It is a price, which may also be a list of [width, price].
        choices: The texts allowed, if only some are.
        unset: What holds while it is unset, in words.
        advanced: The page folds it away.
        condition: What `when` and `applies` go by.
        forms: By value, the `title`, `equation` and `sentence` of what that value means.
    """

    name: str
    label: str
    kind: type
    default: Any
    help: str
    section: str = ""
    unit: str = ""
    minimum: float | None = None
    maximum: float | None = None
    exclusive: bool = False
    infinite: bool = False
    blocks: bool = False
    choices: tuple[str, ...] = ()
    unset: str = ""
    advanced: bool = False
    condition: Condition | None = field(default=None, repr=False)
    forms: Mapping[Any, Form] = field(default_factory=dict, repr=False)

    @property
    def when(self) -> str:
        """When the setting has an effect, in words; empty if it always does."""
        return self.condition.text if self.condition else ""

    def applies(self, settings: Mapping[str, Any]) -> bool:
        """Whether the setting has an effect, given the values of all the others."""
        return self.condition is None or self.condition.holds(settings)

    @property
    def allowed(self) -> str:
        """The values allowed, in words."""
        if self.choices:
            return "one of " + ", ".join(f'"{choice}"' for choice in self.choices)
        if self.kind in (bool, str):
            return "true or false" if self.kind is bool else "text"
        bounds = []
        if self.minimum is not None:
            bounds.append(f"{'above' if self.exclusive else 'of at least'} {self.minimum:g}")
        if self.maximum is not None:
            bounds.append(f"up to {self.maximum:,.10g}")
        noun = "a whole number" if self.kind is int else "a number"
        blocks = ", or a list of [width, price] blocks with rising prices" * self.blocks
        return f"{noun} {' and '.join(bounds)}".strip() + blocks

    def validate(self, value: Any) -> Any:
        """The value as a plain Python one, or an InputError. None gives the default."""
        if value is None:
            return self.default
        if isinstance(value, np.generic):
            value = value.item()
        readers = {bool: self._switch, str: self._text}
        is_listed = self.blocks and isinstance(value, list | tuple | np.ndarray)
        accepted = self._blocks(value) if is_listed else readers.get(self.kind, self._number)(value)
        if accepted is None:
            hint = did_you_mean(value, self.choices) if isinstance(value, str) else ""
            if self.kind is not str and isinstance(value, str) and _LITERAL.fullmatch(value):
                hint = " Leave out the quotation marks."
            message = f"{self.name} must be {self.allowed}, not {quoted(value)}.{hint}"
            raise InputError(message, setting=self.name)
        return accepted

    def _switch(self, value: Any) -> bool | None:
        return value if isinstance(value, bool) else None

    def _text(self, value: Any) -> str | None:
        if isinstance(value, date | time):
            value = value.isoformat()
        if not isinstance(value, str):
            return None
        if not self.choices:
            return value.strip()
        spelling = value.strip().casefold()
        return spelling if spelling in self.choices else None

    def _blocks(self, value: Any) -> tuple[tuple[float, float], ...] | None:
        blocks: list[tuple[float, float]] = []
        widths = replace(self, infinite=True, maximum=None)
        for block in value.tolist() if isinstance(value, np.ndarray) else value:
            if not isinstance(block, list | tuple | np.ndarray) or len(block) != 2:
                return None
            width, price = widths._number(block[0]), self._number(block[1])
            if width is None or price is None:
                return None
            if blocks and (blocks[-1][0] == math.inf or price < blocks[-1][1]):
                return None
            blocks.append((width, price))
        return tuple(blocks) or None

    def _number(self, value: Any) -> float | int | None:
        if isinstance(value, bool) or not isinstance(value, Real):
            return None
        number: Any = value
        if not (abs(number) <= LARGEST_NUMBER or (self.infinite and abs(number) == math.inf)):
            return None
        low = -math.inf if self.minimum is None else self.minimum
        high = math.inf if self.maximum is None else self.maximum
        if not low <= number <= high or (self.exclusive and number == low):
            return None
        if self.kind is int:
            return int(number) if number == int(number) else None
        return float(number)


def quoted(value: object) -> str:
    """A user's value for a message, cut short if it is long."""
    if isinstance(value, int) and abs(value) > LARGEST_NUMBER:
        return "a number that large"
    text = repr(str(value) if isinstance(value, str) else value)
    return text if len(text) <= 60 else f"{text[:57]}..."
