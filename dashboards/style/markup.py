"""Small pieces of HTML. Every value passes through `Markup`, which escapes it."""

import math
from collections.abc import Iterable, Mapping
from datetime import datetime
from numbers import Integral, Real
from typing import Any

import pandas as pd
from markupsafe import Markup

MISSING = "\N{EN DASH}"
STATUS_TONES = {
    "optimal": "good",
    "relaxed": "warning",
    "running": "busy",
    "queued": "quiet",
    "cancelled": "quiet",
    "interrupted": "warning",
    "iteration_limit": "warning",
    "time_limit": "warning",
}
UNIT_SUFFIXES = {
    "_per_mwh": "per MWh",
    "_per_mvarh": "per MVArh",
    "_mw": "MW",
    "_mwh": "MWh",
    "_mvar": "MVAr",
    "_mva": "MVA",
    "_pu": "pu",
    "_kv": "kV",
    "_hz": "Hz",
    "_percent": "%",
    "_degree": "degrees",
}


def join(pieces: Iterable[str]) -> Markup:
    return Markup("").join(pieces)


def figure_text(value: object) -> str:
    """A value as people read it: grouped digits, and no more of them than help."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return f"{value:,}"
    if not isinstance(value, Real):
        return MISSING if value is None or value is pd.NA else str(value)
    number = float(value)
    if math.isnan(number):
        return MISSING
    if math.isinf(number):
        return "∞" if number > 0 else "-∞"
    if number == 0:
        return "0"
    if abs(number) < 1e-3:
        return f"{number:.1e}"
    if abs(number) < 10:
        return f"{number:.4g}"
    return f"{number:,.2f}" if abs(number) < 1e5 else f"{number:,.0f}"


def decimals(values: pd.Series) -> int:
    """How many decimals give a column's typical value four figures."""
    sizes = values.abs()
    typical = sizes[(sizes > 1e-9) & (sizes < math.inf)].median()
    return 1 if pd.isna(typical) else min(max(3 - math.floor(math.log10(typical)), 1), 6)


def time_text(moment: datetime, seconds: bool = True) -> str:
    """In the server's time zone."""
    local = moment.astimezone()
    return f"{local.day} {local:%b %H:%M}" + (f":{local:%S}" if seconds else "")


def setting_text(setting: Any, value: object) -> str:
    """The value of one of SETTINGS, or of some other input when `setting` is None."""
    if setting is not None and value is None:
        return str(setting.unset)
    if setting is not None and value in setting.forms:
        return str(setting.forms[value].title)
    if isinstance(value, tuple):
        return typed_text(value)
    return f"{value:g}" if isinstance(value, float) else figure_text(value)


def typed_text(value: object) -> str:
    """A value as it is typed into its field, with a price's blocks as in a study file."""
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(typed_text, value))}]"
    return "" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)


def duration_text(seconds: float) -> str:
    if 0 < seconds < 0.995:
        return f"{seconds:#.2g} s" if seconds >= 1e-3 else "under 0.001 s"
    if seconds < 59.95:
        return f"{seconds:.1f} s"
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60} min"


def count_text(count: int, one: str, many: str | None = None) -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def column_title(name: str) -> str:
    """`p_max_mw` as `P max (MW)`."""
    unit = ""
    for suffix, symbol in UNIT_SUFFIXES.items():
        if name.endswith(suffix):
            name, unit = name.removesuffix(suffix), f" ({symbol})"
            break
    words = " ".join(word.upper() if word in ("p", "q") else word for word in name.split("_"))
    return words[:1].upper() + words[1:] + unit


def heading(title: str, detail: str = "") -> Markup:
    return Markup('<h3>{}<span class="detail">{}</span></h3>').format(title, detail)


def note(text: str) -> Markup:
    return Markup('<p class="note">{}</p>').format(text)


def notice(text: str, tone: str = "bad") -> Markup:
    role = "alert" if tone == "bad" else "status"
    return Markup('<div class="notice {}" role="{}">{}</div>').format(tone, role, text)


def placeholder(title: str, text: str) -> Markup:
    return Markup('<div class="placeholder"><h3>{}</h3><p>{}</p></div>').format(title, text)


def waiting(title: str, text: str = "") -> Markup:
    """A placeholder with a spinner."""
    body = Markup('<i class="spinner"></i><h3>{}</h3><p>{}</p>').format(title, text)
    return Markup('<div class="placeholder" role="status">{}</div>').format(body)


def paragraphs(texts: Iterable[str]) -> Markup:
    return join(Markup("<p>{}</p>").format(text) for text in texts)


def label(words: str, tone: str) -> Markup:
    return Markup('<span class="badge {}">{}</span>').format(tone, words)


def badge(status: str) -> Markup:
    return label(status.replace("_", " ").capitalize(), STATUS_TONES.get(status, "bad"))


def tiles(figures: Mapping[str, object]) -> Markup:
    tile = Markup('<div class="tile" data-tile="{0}"><span>{0}</span><b>{1}</b></div>')
    body = join(tile.format(label, value) for label, value in figures.items())
    return Markup('<div class="tiles">{}</div>').format(body)


def table(frame: pd.DataFrame, most: int = 25, total: int = 0) -> Markup:
    """The first rows of a frame, saying how many are left out, of `total` if it was cut before."""
    total = total or len(frame)
    sides = ["number" if kind.kind in "iuf" else "text" for kind in frame.dtypes]

    def row(cell: str, values: Iterable[object]) -> Markup:
        cells = (
            Markup('<{0} class="{1}">{2}</{0}>').format(cell, side, value)
            for side, value in zip(sides, values, strict=True)
        )
        return Markup("<tr>{}</tr>").format(join(cells))

    head = row("th", (column_title(str(name)) for name in frame.columns))
    body = join(
        row("td", (value if isinstance(value, Markup) else figure_text(value) for value in values))
        for values in frame.head(most).itertuples(index=False)
    )
    rest = note(f"The first {most} of {total:,} rows.") if total > most else ""
    return Markup("<table><thead>{}</thead><tbody>{}</tbody></table>{}").format(head, body, rest)
