"""A table of contingencies: one a row, or one element a row under a shared name."""

import re
from difflib import get_close_matches

from ...errors import InputError, did_you_mean, list_some
from ...network import Finding
from ..context import blame
from ..files.table import COMMENT_TITLES, Table
from ..limits import MAX_CONTINGENCIES
from ..names import Names, folded
from .selection import N_1, Contingency, ContingencyList
from .text import is_n_1, named_contingency

_ROLES = {
    "name": ("name", "label", "id", "case"),
    "contingency": ("contingency", "contingencies", "ctg", "ctgs", "contingency name"),
    "element": ("element", "elements", "outage", "outages", "equipment"),
    "table": ("type", "table", "element type", "kind", "et"),
    "index": ("index", "number", "row", "element index"),
    "enabled": ("active", "enabled", "include", "included"),
    "comment": COMMENT_TITLES,
}
_ROLE_OF = {word: role for role, words in _ROLES.items() for word in words}
_TABLES = ("line", "trafo", "trafo3w", "impedance", "branch", "gen", "sgen", "dcline")
_HEADER_ROWS = 50
_SWITCHED_ON = ("1", "1.0", "true", "yes", "y", "x")
_SWITCHED_OFF = ("", "0", "0.0", "false", "no", "n")


def table_contingencies(table: Table, names: Names) -> ContingencyList:
    if len(table) > 4 * MAX_CONTINGENCIES:
        raise InputError(f"{table.where}: the limit is {MAX_CONTINGENCIES:,} contingencies.")
    roles, start, findings = _layout(table, names)
    grouped: dict[str, Contingency] = {}
    entries: list[Contingency] = []
    spellings: dict[str, str] = {}
    disabled, respelt = [], []
    for row in range(start, len(table)):
        cells = table.cells[row].tolist()
        is_header = start > 0 and cells == table.cells[start - 1].tolist()
        if is_header or _is_comment(cells, names):
            continue
        with blame(table.place(row)):
            if "enabled" in roles and not _is_enabled(cells[roles.index("enabled")]):
                disabled.append(int(table.lines[row]))
                continue
            entry, is_named = _row_contingency(cells, roles, names)
        if is_named:
            name = spellings.setdefault(folded(entry.name).rstrip("."), entry.name)
            if name != entry.name:
                respelt.append(f"'{entry.name}' (row {table.lines[row]}) as '{name}'")
                entry = entry._replace(name=name)
        if is_named and entry.name in grouped:
            known = grouped[entry.name].elements
            entry = entry._replace(
                elements=known + tuple(e for e in entry.elements if e not in known)
            )
        else:
            entries.append(entry)
        if is_named:
            grouped[entry.name] = entry
    if respelt:
        message = f"Taken as the same contingency in {table.where}: {list_some(respelt)}."
        findings.append(Finding("warning", "contingencies", message))
    if disabled:
        message = f"Switched off in {table.where}, and not studied: rows {list_some(disabled)}."
        findings.append(Finding("info", "contingencies", message))
    elif not entries:
        raise InputError(f"{table.where}: there is no contingency below the header.")
    return ContingencyList(tuple(grouped.get(e.name, e) for e in entries), tuple(findings))


def lists_contingencies(table: Table, names: Names) -> bool:
    """Whether it names elements or has a column for them, as a cover sheet does not."""
    return any(
        _names_an_element(row, names) or {"element", "index", *_TABLES} & set(map(_role, row))
        for row in table.cells[:_HEADER_ROWS, :50].tolist()
    )


def _layout(table: Table, names: Names) -> tuple[list[str], int, list[Finding]]:
    """Each column's role, and the first row of data."""
    rows = table.cells[:_HEADER_ROWS].tolist()
    first = next((n for n, row in enumerate(rows) if _names_an_element(row, names)), len(rows))
    scores = [sum(bool(_role(cell)) for cell in row) for row in rows[:first]]
    if table.headed or any(scores):
        header = 0 if table.headed else max(range(first), key=lambda row: (scores[row], row))
        roles = [_role(cell) for cell in rows[header]]
        return _settle_roles(roles, rows[header], table.rows(slice(header, None)), names, header)
    # With no header, a row above the first element may be a title or a misspelt element.
    titles = [row for row in rows[:first] if not _is_comment(row, names)]
    if first == len(rows) or any(names.resembles(cell) for row in titles for cell in row):
        return ["element"] * len(rows[0]), 0, []
    roles = ["element"] * len(rows[0])
    if rows[first][0] and not _names_an_element(rows[first][:1], names):
        roles[0] = "element" if names.resembles(rows[first][0]) else "name"
    skipped = list_some([f"'{' '.join(row).strip()[:60]}'" for row in titles])
    message = f"Taken as a title in {table.where}, and not as a contingency: {skipped}."
    return roles, first, [Finding("warning", "files", message)] * bool(titles)


def _settle_roles(
    roles: list[str], titles: list[str], table: Table, names: Names, header: int
) -> tuple[list[str], int, list[Finding]]:
    """A column called contingency or name holds the elements if no other column does."""
    body = table.cells[1:_HEADER_ROWS].T.tolist()
    unused = []
    for column, title in enumerate(titles):
        if roles[column]:
            continue
        if _names_an_element(body[column], names):
            roles[column] = "element"
        elif get_close_matches(folded(title[:60]), _ROLE_OF, cutoff=0.75):
            hint = did_you_mean(title, _ROLE_OF)
            raise InputError(f"{table.place(0)}: the column '{title[:60]}' is not known.{hint}")
        elif title:
            unused.append(f"'{title[:60]}'")
        elif column and roles[column - 1] in ("element", "contingency"):
            roles[column] = "element"
    if not ({"element", *_TABLES} & set(roles) or {"table", "index"} <= set(roles)):
        holder = "contingency" if "contingency" in roles else "name"
        roles = ["element" if role == holder else role for role in roles]
    elif "contingency" in roles:
        roles = ["comment" if role == "name" else role for role in roles]
    roles = ["name" if role == "contingency" else role for role in roles]
    message = f"These columns of {table.where} are not used: {list_some(unused)}."
    return roles, header + 1, [Finding("warning", "files", message)] * bool(unused)


def _is_enabled(cell: str) -> bool:
    if folded(cell) not in _SWITCHED_ON + _SWITCHED_OFF:
        raise InputError(f"'{cell[:60]}' does not say whether it is studied. Write yes or no.")
    return folded(cell) in _SWITCHED_ON


def _is_comment(cells: list[str], names: Names) -> bool:
    """Not `#3`, which is how people number things."""
    return bool(re.match(r"#(?! ?\d+$)", cells[0])) and cells[0] not in names


def _role(title: str) -> str:
    word = folded(title.lstrip("#").replace("_", " ")).rstrip(":")
    if re.fullmatch(r"(element|outage) ?\d+", word):
        return "element"
    return word if word in _TABLES else _ROLE_OF.get(word, "")


def _names_an_element(cells: list[str], names: Names) -> bool:
    return any(
        is_n_1(cell) or cell in names or any(part in names for part in cell.split("+")[:20])
        for cell in cells[:50]
    )


def _row_contingency(cells: list[str], roles: list[str], names: Names) -> tuple[Contingency, bool]:
    """The row's contingency, and whether it has a name of its own."""
    filled = [(role, cell) for role, cell in zip(roles, cells, strict=True) if cell]
    first = dict(reversed(filled))
    texts = []
    for role, cell in filled:
        is_number = bool(re.fullmatch(r"\d+(\.0)?", cell))
        if role in _TABLES:
            texts.append(f"{role} {cell}" if is_number else cell)
        elif role in ("element", "index") and is_number and "table" in first:
            texts.append(f"{first['table']} {cell}")
        elif role == "element" and folded(cell) in _TABLES and "index" in first:
            texts.append(f"{cell} {first['index']}")
        elif role == "element":
            texts.append(cell)
    if not texts:
        raise InputError("the row names no element.")
    if len(texts) == 1 and is_n_1(texts[0]):
        return Contingency(N_1, ()), False
    name = first.get("name", "")
    return named_contingency(name or " + ".join(texts), texts, names), bool(name)
