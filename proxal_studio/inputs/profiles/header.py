"""A profile table's header, and what its columns mean by their own titles."""

import re
from dataclasses import dataclass, field

import numpy as np

from ...errors import InputError
from ...network import Finding
from ..context import Context, blame
from ..files.body import Body
from ..files.layout import HEAD_ROWS, Header, Vocabulary, find_header, holds_units, read_body
from ..files.numbers import is_number
from ..files.table import Table
from ..files.units import parse_unit, price_scale
from ..names import Names, folded
from .choice import Choice, keys_for
from .numbered import with_tables
from .times.stamps import is_stamp
from .times.titles import TimeTitle, time_title
from .titles import Title, parse_quantity, parse_title, table_named, unknown_title

_SCORED_COLUMNS = 30
TIME = Title("time", time=TimeTitle("time"))
UNREAD = Title("comment")


@dataclass(frozen=True)
class Headed:
    texts: list[str]  # by column
    uses: list[tuple[int, Title]]  # a column may serve several elements
    body: Body
    findings: list[Finding]
    chosen: set[int] = field(default_factory=set)  # the columns that the user has named
    # In a long table, what the rows with each name mean; empty if they name elements themselves.
    renamed: dict[str, list[Title]] = field(default_factory=dict)

    def having(self, *roles: str) -> list[tuple[int, Title]]:
        return [(column, title) for column, title in self.uses if title.role in roles]

    def columns(self, *roles: str) -> list[int]:
        return [column for column, _ in self.having(*roles)]


class Heading:
    """The top of a table, before the meaning of its columns is settled."""

    def __init__(self, table: Table, choice: Choice, names: Names) -> None:
        self.table, self._choice, self._names = table, choice, names
        self._vocabulary = Vocabulary(
            self._score,
            is_data=lambda cell: _is_figure(cell) or cell in names,
            keeps_hash=re.compile(r"#\S").match,
            is_unit=lambda cell: parse_quantity(cell) or parse_unit(cell) or price_scale(cell),
        )
        found = find_header(table, self._vocabulary)
        self.is_known = found is not None
        self.header = found or self._unknown_header()
        self.texts = self.header.titles
        for units in self.header.units:
            self.texts = _with_units(self.texts, units, names)

    def spellings(self, column: int) -> tuple[str, str]:
        return self.header.titles[column], self.texts[column]

    def body(self, titles: list[Title | None]) -> Body:
        keys = [column for column, title in enumerate(titles) if title and title.time]
        body = read_body(self.table, self.header, keys or [0] * (not titles[0]), self._vocabulary)
        body.refuse_if_empty()
        return body

    def _score(self, rows: list[list[str]]) -> float:
        cells, below = rows[0][:_SCORED_COLUMNS], rows[1][:_SCORED_COLUMNS] if rows[1:] else []
        filled = [cell for cell in cells if cell]
        figures = [cell for cell in filled if _is_figure(cell) and cell not in self._names]
        if not all(cell.removesuffix(".0").isdigit() for cell in figures):
            return 0
        words = [cell for cell in rows[0] if cell and cell not in figures]
        titles = [t for cell in filled if cell in words and (t := parse_title(cell, self._names))]
        keys = keys_for(self._choice.column_keys, self.table, words)
        meant = (parse_title(self._choice.columns[key][0], self._names) for key in keys)
        timed = any(title and title.time for title in (*titles, *meant))
        if figures and len(keys_for(self._choice.column_keys, self.table, filled)) == len(filled):
            return 2.0 * len(filled)
        if figures and not timed:  # numbers head the columns only beside a time or an index
            beside_times = not cells[0] or (bool(below) and is_stamp(below[0]))
            return 0.5 * (beside_times and figures == [cell for cell in cells[1:] if cell])
        has_units = bool(below) and holds_units(below, self._vocabulary)
        over_titles = len(below) > 1 and all(below) and not any(map(_is_figure, below))
        if len(filled) == 1 and over_titles and not has_units:
            return 0  # a caption
        if not cells[0] and all(map(parse_quantity, filled)):
            return 0.25  # units, unless nothing else heads the table
        over_units = has_units and any(title.element for title in titles)
        keys += keys_for(self._choice.filter_keys, self.table, words)
        return len(titles) + 2 * len(keys) + 0.5 * bool(figures) + len(cells) * over_units

    def _unknown_header(self) -> Header:
        """Whatever stands above the first figures, so that an error can name its titles."""
        rows = self.table.rows(slice(HEAD_ROWS))
        start = next((n for n, row in enumerate(rows) if any(map(_is_figure, row))), len(rows))
        above = [n for n in range(start) if not rows[n][0].startswith("#")]
        if not above:
            return Header.missing(self.table, start)
        row = above[-1]
        return Header(rows[row], [], range(row, row + 1), self.table.place(row))


def by_own_titles(heading: Heading, settled: dict[int, Title], context: Context) -> Headed:
    """Every column must mean something. `settled` are those whose meaning the user has given."""
    table, names = heading.table, context.names
    if table.titles is None and not heading.header.rows:
        return _without_header(heading)
    with blame(heading.header.place):
        open_texts = ["" if c in settled else text for c, text in enumerate(heading.texts)]
        texts, findings = with_tables(open_texts, table.name, context)
    parsed = [settled.get(c) or own_title(text, heading, names) for c, text in enumerate(texts)]
    body = heading.body(parsed)
    parsed = with_element_columns(texts, parsed, body, names)
    with blame(heading.header.place):
        titles = [title or _untitled(texts[c], body, c, names) for c, title in enumerate(parsed)]
    chosen = {column for column, title in settled.items() if title.time}
    return Headed(heading.texts, list(enumerate(titles)), body, findings, chosen)


def own_title(text: str, heading: Heading, names: Names) -> Title | None:
    title = parse_title(text, names) if text else None
    if title and folded(text) == "min" and any(folded(t) in ("hour", "hr") for t in heading.texts):
        return Title("time", time=TimeTitle("minute"))
    return title


def with_element_columns(
    texts: list[str], parsed: list[Title | None], body: Body, names: Names
) -> list[Title | None]:
    """In a long table, `load`, `bus` and `index` head elements, and not a profile or a period."""
    titles = list(parsed)

    def having(role: str) -> list[int]:
        return [column for column, title in enumerate(titles) if title and title.role == role]

    has_quantity = any(parse_quantity(text) and text not in names for text in texts)
    if not having("value") and not has_quantity:
        return titles
    numbers = [column for column, text in enumerate(texts) if folded(text) == "index"]
    for column in having("element")[:1]:
        if body.cell(0, column) in names:  # so a further column only describes the element
            for other in having("element")[1:]:
                titles[other] = UNREAD
        elif numbers and table_named(body.cell(0, column)):
            titles[column] = Title("table")
    if having("element"):
        return titles
    if numbers and having("table"):
        titles[numbers[0]] = Title("element")
        return titles
    named = [c for c, text in enumerate(texts) if table_named(text) and text not in names]
    for column in named[:1]:
        titles[column] = Title("element", table_named(texts[column]))
    return titles


def holds_stamps(body: Body, column: int) -> bool:
    first = body.cell(0, column)
    return not is_number(first) and is_stamp(first)


def refuse_untitled(body: Body, column: int) -> None:
    if (body.texts(column) != "").any():
        commas = " If these are decimals after a comma, separate the columns by semicolons."
        raise InputError(
            f"column {column + 1} has values but no title. All titles belong in one row."
            + commas * (body.table.delimiter == ",")
        )


def empty_lines(headed: Headed, header: Header) -> list[Finding]:
    """With no times, an empty line cannot be told from a missing value."""
    table, body = headed.body.table, headed.body
    first = max(header.rows.stop - 1, 0) if header.rows else body.rows[0]
    steps = np.diff(table.lines[first : body.rows[-1] + 1])
    if headed.columns("time") or not len(steps) or (steps == steps.min()).all():
        return []
    row = first + int((steps != steps.min()).argmax())
    cause = "an empty line follows, which may be a missing value"
    if len(table.columns) == 1:
        remedy = "Fill it, remove it, or add a column of periods."
        raise InputError(f"{table.place(row)}: {cause}. {remedy}")
    message = f"{table.name}, {table.row_word} {table.lines[row]}: {cause}. It is no period."
    return [Finding("warning", "files", message)] * bool(row >= body.rows[0])


def _is_figure(cell: str) -> bool:
    return is_number(cell) or is_stamp(cell)


def _with_units(texts: list[str], units: list[str], names: Names) -> list[str]:
    """Two header rows as one. A merged cell leaves its name in the first of its columns."""
    joined, above = [], ""
    for text, unit in zip(texts, units, strict=True):
        above = text or above
        title = parse_title(above, names)
        if unit and (title is None or title.role in ("series", "value")):
            joined.append(f"{above} {unit}".strip())
        elif unit and title and title.time and time_title(unit) and time_title(f"{text} {unit}"):
            joined.append(f"{text} {unit}".strip())
        else:
            joined.append(text)
    return joined


def _untitled(text: str, body: Body, column: int, names: Names) -> Title:
    """A first column of timestamps needs no known title, and nor does an index with none."""
    if column == 0 and holds_stamps(body, column):
        return TIME
    if column == 0 and (not text or text.startswith("Unnamed: ")) and body.sample(column):
        is_index = is_number(body.cell(0, column))
        return Title("time", time=TimeTitle("period")) if is_index else Title("element")
    if not text:
        refuse_untitled(body, column)
        return UNREAD
    raise InputError(f"{unknown_title(text, names)} To choose columns, use profile_columns.")


def _without_header(heading: Heading) -> Headed:
    """Bare numbers are load factors, with or without their times."""
    table, width = heading.table, len(heading.texts)
    titles = [TIME, Title("series")][-width:]
    body = heading.body([*titles]) if width <= 2 else None
    if body is None or (width == 2 and not is_stamp(body.cell(0, 0))):
        raise InputError(
            f"{table.where}: there is no header above the figures. Name the columns, such as "
            "period, factor or 'load 1 p_mw'."
        )
    message = f"{table.name} has no header, so each line is taken as a system load factor."
    uses = list(enumerate(titles))
    return Headed(["time", "factor"][-width:], uses, body, [Finding("info", "profiles", message)])
