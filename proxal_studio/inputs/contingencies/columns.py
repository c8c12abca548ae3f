"""Which columns of a contingency table name what goes out."""

import re
from difflib import get_close_matches

from ...errors import InputError, did_you_mean, list_some
from ..files.layout import COMMENT_TITLES
from ..names import Names, folded
from .text import is_n_1

TABLES = ("line", "trafo", "trafo3w", "impedance", "branch", "gen", "sgen", "dcline")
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
_WATCHED = re.compile(r"monitor|\bmon\b|watch|limit|overload|affect|constrain|violat|worst|\bcne\b")
_TRIPPED = re.compile(r"outage|trip|\bopen|\bout\b|\blos[st]\b|\bfault|conting")
_ONE_OF_SEVERAL = re.compile(
    r"(?:(?:first|second|third|1st|2nd|3rd|other|and|with) ?)?(?:element|outage|equipment)? ?\d*"
    r"|(?:(?:element|outage) )?[a-d]"
)


def role_of(title: str) -> str:
    word = _word(title)
    if re.fullmatch(r"(element|outage) ?\d+", word):
        return "element"
    return word if word in TABLES else _ROLE_OF.get(word, "")


def names_an_element(cells: list[str], names: Names) -> bool:
    return any(
        is_n_1(cell) or cell in names or any(part in names for part in cell.split("+")[:20])
        for cell in cells[:50]
    )


def column_roles(titles: list[str], samples: list[list[str]], names: Names) -> list[str]:
    """Each column's role; none for one that is not used.

    A column that names elements may list what is watched, and not what trips. So one with a title
    of the user's own counts only if the title says so, or if no other could hold the outages.
    """
    roles = [role_of(title) for title in titles]
    naming = [names_an_element(sample, names) for sample in samples]
    unclear = []
    for column, title in enumerate(titles):
        word = _word(title)
        if roles[column] or _WATCHED.search(word):
            continue
        follows = not title and column and roles[column - 1] in ("element", "contingency")
        says_so = word and (_TRIPPED.search(word) or _ONE_OF_SEVERAL.fullmatch(word))
        if follows or (naming[column] and says_so):
            roles[column] = "element"
        elif naming[column]:
            unclear.append(column)
        elif get_close_matches(word[:60], _ROLE_OF, cutoff=0.75):
            hint = did_you_mean(title, _ROLE_OF)
            raise InputError(f"the column '{title[:60]}' is not known.{hint}")
    holder = "contingency" if "contingency" in roles else "name"
    holds_outages = holder == "contingency" and naming[roles.index(holder)]
    if unclear and not _has_outages(roles) and not holds_outages:
        _take_unclear(unclear, titles, roles)
    if not _has_outages(roles):
        roles = ["element" if role == holder else role for role in roles]
    elif "contingency" in roles:
        roles = ["comment" if role == "name" else role for role in roles]
    return ["name" if role == "contingency" else role for role in roles]


def _take_unclear(columns: list[int], titles: list[str], roles: list[str]) -> None:
    """Several will do if they differ only in a number, as `facility 1` and `facility 2` do."""
    if len({re.sub(r"[\d ]+$| [a-d]$", "", _word(titles[column])) for column in columns}) > 1:
        listed = list_some([f"'{titles[column][:60]}'" for column in columns])
        raise InputError(
            f"the columns {listed} all name elements. Call those that go out 'element', or "
            "'element 1' and 'element 2'."
        )
    for column in columns:
        roles[column] = "element"


def _has_outages(roles: list[str]) -> bool:
    return bool({"element", *TABLES} & set(roles)) or {"table", "index"} <= set(roles)


def _word(title: str) -> str:
    return folded(title.lstrip("#").replace("_", " ")).rstrip(":")
