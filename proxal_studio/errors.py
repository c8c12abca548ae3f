"""The one exception for bad input, and the wording that goes with it."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches


class InputError(ValueError):
    """Input that cannot be used. The text names the file, the place and the cause.

    It is a `ValueError`.

    Attributes:
        setting: The `Study` argument or the setting at fault, or None if that is not known.
    """

    def __init__(self, message: str, *, setting: str | None = None) -> None:
        super().__init__(message)
        self.setting = setting


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """` Did you mean 'x'?` for the closest choice, ready to append to a sentence, or nothing."""
    by_folded = {choice.casefold(): choice for choice in choices}
    word = word[:200].casefold()
    # A key cut short or run on, such as ramp or cp1_eur_per_mw, is too unlike it in length.
    close = get_close_matches(word, by_folded, n=1, cutoff=0.65) or [
        key for key in by_folded if key.startswith(f"{word}_") or word.startswith(f"{key}_")
    ]
    return f" Did you mean '{by_folded[close[0]]}'?" if close else ""


def list_some(names: Sequence[object], most: int = 5) -> str:
    """`a, b, c and 4 more`: a list that stays readable however long it is."""
    shown = ", ".join(str(name) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"
