"""Profile tables as they come, column by column, before their meanings are settled."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError
from ..context import Context
from ..files.numbers import is_number
from ..files.reading import CONTINGENCY_SHEET
from .choice import Choice, keys_for
from .daily_rows import with_a_row_for_each_time
from .header import TIME, Heading, holds_stamps, own_title, with_element_columns
from .model import Profiles, TableFile
from .numbered import with_tables
from .sources import load_profiles
from .titles import Title

_COLUMNS = ["file", "title", "key", "own_meaning", "meaning", "filter", "first", "values"]
_FIRST_CELLS = 3


def profile_files(profiles: Profiles | None) -> tuple[TableFile | Profiles, ...]:
    if profiles is None:
        return ()
    return profiles.origin.items if profiles.origin else (profiles,)


def preview(source: Any, own: Profiles | None, context: Context) -> pd.DataFrame:
    """The choice of columns that is in use is shown wherever its keys are found."""
    if isinstance(source, list):  # what was not read from tables has no columns to choose
        source = [item for item in source if not isinstance(item, Profiles)]
    items = profile_files(own) if source is None else load_profiles(source, context).items
    choice, rows = own.choice if own else Choice(), []
    for item in items:
        tables = getattr(item, "tables", [])
        for table in [t for t in tables if not CONTINGENCY_SHEET.search(t.sheet)] or tables:
            heading = Heading(with_a_row_for_each_time(table, choice), choice, context.names)
            rows += [(item.name, *row) for row in _columns(heading, choice, context)]
    return pd.DataFrame(rows, columns=_COLUMNS, dtype=object)


def _columns(heading: Heading, choice: Choice, context: Context) -> Iterator[tuple[Any, ...]]:
    table, texts, names = heading.table, heading.texts, context.names
    with suppress(InputError):
        texts = with_tables(texts, table.name, context)[0]
    titles = [own_title(text, heading, names) for text in texts]
    body = heading.body(titles)
    titles = with_element_columns(texts, titles, body, names)
    if not titles[0] and holds_stamps(body, 0):
        titles[0] = TIME
    for column, (text, title) in enumerate(zip(heading.texts, titles, strict=True)):
        if not text:
            continue
        cells, values = body.texts(column)[:_FIRST_CELLS].tolist(), None
        if any(map(is_number, cells)) and not (title and title.time):
            with suppress(InputError):
                numbers = body.numbers([column], texts, context.settings["decimal_mark"])
                values = np.asarray(numbers[:, 0])
        chosen = [
            next((entries[key] for key in keys_for(keys, table, heading.spellings(column))), [])
            for entries, keys in (
                (choice.columns, choice.column_keys),
                (choice.filter, choice.filter_keys),
            )
        ]
        key = f"{table.sheet or table.name}: {text}"
        yield text, key, _meaning(title), *map(list, chosen), cells, values


def _meaning(title: Title | None) -> str:
    if title is None:
        return ""
    if title.time:
        return title.time.role
    if title.role == "series":
        usual = "p_mw" if title.element else "factor"
        return f"{title.element or 'system'} {title.quantity.name if title.quantity else usual}"
    return "ignore" if title.role == "comment" else title.role
