"""Whatever a release offered still stands. Additions pass."""

import json
from pathlib import Path

import pytest

from .surface import parameters, surface

PINNED = sorted(Path(__file__).parent.glob("*.json"))
MAY_GROW = ("members", "keys", "columns", "choices")
BY_POSITION = ("positional_only", "positional_or_keyword")


def takes_the_same_calls(old, new):
    placed = [name for name, kind, _ in old if kind in BY_POSITION]
    if [name for name, kind, _ in new if kind in BY_POSITION][: len(placed)] != placed:
        return False
    if any(parameter not in new for parameter in old):
        return False
    added = [parameter for parameter in new if parameter not in old]
    return all(default is not None or kind.startswith("var_") for _, kind, default in added)


def still_holds(name, old, new):
    kind = name.split()[0]
    if new is None:
        return False
    if kind == "call":
        return takes_the_same_calls(old, new)
    return set(old) <= set(new) if kind in MAY_GROW else old == new


def test_every_release_is_still_served(tmp_path):
    today = surface(tmp_path)

    broken = [
        f"{path.stem}, {name}: {fact} became {today.get(name)}"
        for path in PINNED
        for name, fact in json.loads(path.read_text()).items()
        if not still_holds(name, fact, today.get(name))
    ]

    assert PINNED
    assert not broken, "\n".join(broken)


@pytest.mark.parametrize(
    ("changed", "holds"),
    [
        (lambda a, b=1, *, c=2: None, True),
        (lambda a, b=1, d=0, *, e=0, c=2, **more: None, True),
        (lambda a, d=0, b=1, *, c=2: None, False),
        (lambda a, b=3, *, c=2: None, False),
        (lambda a, *, b=1, c=2: None, False),
        (lambda a, b=1, *, c=2, d: None, False),
        (lambda x, b=1, *, c=2: None, False),
        (lambda a, b=1: None, False),
    ],
)
def test_a_signature_may_only_gain_optional_parameters(changed, holds):
    released = parameters(lambda a, b=1, *, c=2: None)

    assert still_holds("call f", released, parameters(changed)) == holds


def test_a_table_may_gain_a_column_but_not_lose_one():
    assert still_holds("columns t", ["a", "b"], ["a", "new", "b"])
    assert not still_holds("columns t", ["a", "b"], ["a", "new"])
    assert not still_holds("columns t", ["a", "b"], None)
