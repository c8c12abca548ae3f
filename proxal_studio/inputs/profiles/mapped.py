"""Tables whose columns and rows the user has chosen."""

from dataclasses import replace

import numpy as np

from ...errors import InputError, list_some
from ...network import Finding
from ...setting_rules import quoted
from ...solver.data.problem import Bools
from ..context import Context, blame
from ..files.body import Body, unused_columns
from ..files.numbers import is_number
from ..files.table import Cells, cells_where
from ..files.units import parse_unit, price_scale, unit_in
from ..names import Names
from .choice import COLUMNS, FILTER, SHEET, Choice, keys_for, not_found, plain
from .header import (
    TIME,
    UNREAD,
    Headed,
    Heading,
    by_own_titles,
    holds_stamps,
    own_title,
    refuse_untitled,
    with_element_columns,
)
from .model import PRICES
from .times.titles import time_title
from .titles import Title, combined, parse_title, table_named, unit_quantity, unknown_title

_LONG_ROLES = ("element", "table", "quantity", "unit")


class Chooser:
    """One choice over all the tables of a study. Each of its keys must be found in some table."""

    def __init__(self, choice: Choice, headings: list[Heading], context: Context) -> None:
        self._choice, self._context = choice, context
        self._meanings = {
            key: _meanings(key, texts, context.names) for key, texts in choice.columns.items()
        }
        self._columns = {one: _keys(one, choice.column_keys) for one in headings}
        self._filters = {one: _keys(one, choice.filter_keys) for one in headings}
        titles = [text for one in headings for text in (*one.header.titles, *one.texts)]
        titled = {key for one in headings for key in self._columns[one].values()}
        self._row_names = {plain(key): key for key in choice.columns if key not in titled}
        self._naming = {one: self._naming_column(one) for one in headings}
        found = {name for _, names in self._naming.values() for name in names}
        for name in [name for name in self._row_names if name not in found][:1]:
            raise not_found(self._row_names[name], titles, COLUMNS)
        filtered = {key for one in headings for key in self._filters[one].values()}
        sheets = [one.table.sheet for one in headings]
        for key in choice.filter.keys() - filtered:
            if plain(key) != SHEET:
                raise not_found(key, titles, FILTER)
            for sheet in choice.filter[key]:
                if plain(sheet) not in map(plain, sheets):
                    raise not_found(sheet, sheets, FILTER, SHEET)

    def sheets(self, headings: list[Heading]) -> list[Heading]:
        """Those of one file that the choice points to, if it points to any."""
        entries = self._choice.filter.items()
        wanted = [plain(name) for key, names in entries if plain(key) == SHEET for name in names]
        named = [one for one in headings if plain(one.table.sheet) in wanted]
        return [one for one in named or headings if self._picks_series(one)] or named

    def headed(self, heading: Heading) -> Headed:
        keys = self._columns[heading]
        filters = self._filters[heading]
        if self._picks_series(heading):
            return self._chosen_only(heading, keys, filters)
        names = self._context.names
        settled = {}
        for column, key in filters.items():
            title = parse_title(heading.texts[column], names)
            values = self._choice.filter[key]
            if not title or (title.role == "element" and not any(v in names for v in values)):
                settled[column] = UNREAD
        settled |= {column: self._meanings[key][0] for column, key in keys.items()}
        headed = by_own_titles(heading, settled, self._context)
        return replace(headed, body=self._filtered(headed.body, filters))

    def _picks_series(self, heading: Heading) -> bool:
        keys = self._columns[heading].values()
        picks = (self._meanings[key][0].role in ("series", "value") for key in keys)
        return any(picks) or bool(self._naming[heading][1])

    def _naming_column(self, heading: Heading) -> tuple[int, set[str]]:
        """The column that holds the keys that are no titles, such as the zones of a long file."""
        best: tuple[int, set[str]] = (-1, set())
        keys, table = self._columns[heading], heading.table
        told = [column for column, key in keys.items() if self._meanings[key][0].role == "element"]
        for column in told or range(len(table.columns) * bool(self._row_names)):
            texts = set(table.texts(column, slice(heading.header.rows.stop, None)).tolist())
            title = parse_title(heading.texts[column], self._context.names)
            heads_elements = table_named(heading.texts[column]) or title == Title("element")
            found = set(map(plain, texts)) & self._row_names.keys()
            if told or heads_elements or not any(map(is_number, found)):
                best = max(best, (column, found), key=lambda entry: len(entry[1]))
        return best

    def _chosen_only(
        self, heading: Heading, keys: dict[int, str], filters: dict[int, str]
    ) -> Headed:
        texts, names = heading.texts, self._context.names
        naming, row_names = self._naming[heading]
        given = {column: self._meanings[key] for column, key in keys.items()}
        if row_names:
            given[naming] = [Title("element")]
        own = [
            given[c][0] if c in given else own_title(t, heading, names) for c, t in enumerate(texts)
        ]
        body = self._filtered(heading.body(own), filters)
        roles = {titles[0].role for titles in given.values()}
        kept = ["time"]
        if roles & {"element", "value"}:
            own = own if "element" in roles else with_element_columns(texts, own, body, names)
            kept += [role for role in _LONG_ROLES if role not in roles and not row_names]
            kept += ["unit"] + ["series", "value"] * (not roles & {"series", "value"})
        for column, title in enumerate(own):
            if column not in given and title and title.role in kept:
                given[column] = [title]
        if not any(titles[0].time for titles in given.values()):
            given |= {
                c: [TIME] for c in range(len(texts)) if c not in given and holds_stamps(body, c)
            }
        with blame(heading.header.place):
            if not texts[-1] and heading.table.delimiter == ",":
                refuse_untitled(body, len(texts) - 1)  # a comma too many has shifted some row
            units = [c for c, title in enumerate(own) if title == Title("unit") and c not in given]
            stated = {cell for column in units for cell in body.texts(column).tolist()}
            if len(set(map(parse_unit, stated)) - {None}) > 1:
                raise InputError(f"the rows have different units: {list_some(sorted(stated))}.")
            uses = [
                (column, _with_unit(title, texts[column], stated) if column in keys else title)
                for column, titles in sorted(given.items())
                for title in titles
            ]
        unused = [t for c, t in enumerate(texts) if t and c not in given and c not in filters]
        passed_over = any(t and t.element for c, t in enumerate(own) if c not in given)
        findings = unused_columns(heading.table, unused, doubtful=passed_over)
        renamed = {name: self._meanings[self._row_names[name]] for name in row_names}
        if renamed:
            body, left_out = _named_rows(body, naming, set(renamed))
            findings += left_out
        chosen = {column for column in keys if given[column][0].time}
        return Headed(texts, uses, body, findings, chosen, renamed)

    def _filtered(self, body: Body, filters: dict[int, str]) -> Body:
        for column, key in filters.items():
            cells, wanted = body.texts(column), self._choice.filter[key]
            present = {plain(text): text for text in dict.fromkeys(cells.tolist())}
            for value in [value for value in wanted if plain(value) not in present][:1]:
                with blame(body.table.where):
                    raise not_found(value, present.values(), FILTER, f"row whose {key} is")
            kept = _holding(cells, set(map(plain, wanted)))
            body = body.without(~kept, f"{key} is not {' or '.join(wanted)}")
        return body


def _keys(heading: Heading, keys: dict[str, str]) -> dict[int, str]:
    """By column. The longest key wins, so `load.csv: MW` goes before `MW`."""
    columns: dict[str, int] = {}
    for column in range(len(heading.texts)):
        if found := keys_for(keys, heading.table, heading.spellings(column)):
            key = max(found, key=len)
            if columns.setdefault(key, column) != column:
                cause = f"more than one column is called {quoted(key)}"
                raise InputError(f"{heading.header.place}: {cause}.", setting=COLUMNS)
    return {column: key for key, column in columns.items()}


def _meanings(key: str, texts: list[str], names: Names) -> list[Title]:
    """A list is several uses of one column, unless it is one element and its quantity."""
    is_pair = len(texts) == 2 and texts[0] in names and texts[1] not in names
    joined = " ".join(texts)
    titles = []
    for text in [joined] if is_pair and parse_title(joined, names) else texts:
        title = parse_title(text, names)
        if title is None and table_named(text):
            title = Title("element", table_named(text))
        if title is None:
            cause = unknown_title(text, names)
            raise InputError(f"{COLUMNS}, {quoted(key)}: {cause}", setting=COLUMNS)
        titles.append(title)
    if len(titles) > 1 and any(title.role != "series" for title in titles):
        raise InputError(
            f"{COLUMNS}, {quoted(key)}: only profiles can share a column.", setting=COLUMNS
        )
    return titles


def _with_unit(title: Title, text: str, stated: set[str]) -> Title:
    """The file's own unit still counts: a column in kW that is mapped to p_mw is scaled."""
    if title.time and (own := time_title(text)):
        return title._replace(
            time=own._replace(role=title.time.role, edge=title.time.edge or own.edge)
        )
    if title.quantity and title.quantity.name in PRICES:
        scale = price_scale(" ".join([text, *sorted(stated)]), alone=False) or title.quantity.scale
        return title._replace(quantity=title.quantity._replace(scale=scale))
    unit = unit_in(text) or (parse_unit(next(iter(stated))) if len(stated) == 1 else None)
    found, wanted = unit_quantity(unit), title.quantity
    if title.role not in ("series", "value") or not found:
        return title
    return title._replace(quantity=combined(wanted, found, text))


def _holding(cells: Cells, values: set[str]) -> Bools:
    return cells_where(cells, lambda text: plain(text) in values)


def _named_rows(body: Body, column: int, names: set[str]) -> tuple[Body, list[Finding]]:
    cells = body.texts(column)
    others = ~_holding(cells, names)
    listed = list_some([quoted(text) for text in dict.fromkeys(cells[others].tolist())], 20)
    message = f"The rows of {body.table.name} for these are not used: {listed}."
    body = body.without(others, f"not in {COLUMNS}")
    body.refuse_if_empty(f"no row is left that {COLUMNS} names")
    return body, [Finding("info", "files", message)] * bool(np.any(others))
