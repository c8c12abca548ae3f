"""The page docs/api.md, written from the public names' docstrings. Run this module to print it."""

import ast
import inspect
import re
import sys
from collections.abc import Iterator
from functools import cached_property
from textwrap import dedent
from typing import Any

import proxal_studio

from . import dashboards
from .checks.finding import CheckFinding
from .dashboards.app import Dashboard
from .inputs.edits.actions import EditAction
from .inputs.reference import markdown_table
from .inputs.samples import Sample
from .inputs.study_size import StudySize
from .results import Answer, Element, Explanation, NextStep, Security, State
from .setting_rules import Setting

_INTRODUCTION = """\
# API reference

<!-- Written by `python -m proxal_studio.api_reference`. Edit the docstrings. -->

The [tutorial](tutorial.md#in-python) shows these names at work.
[Architecture](architecture.md#what-is-public) says what later releases keep.
"""
_CONSTANTS = {
    "SETTINGS": "Every [setting](settings.md) by name, as a [Setting](#setting).",
    "GENERATOR_FIELDS": "The same for the [values of one generator](settings.md#generators).",
    "EDIT_ACTIONS": "What an [edit](what-if.md#edits) can do, each an [EditAction](#editaction).",
}
# Users get these from the exported names, and never import them.
_RETURNED = (
    Answer, Element, State, Explanation, Security, NextStep, CheckFinding, StudySize, Sample,
    Setting, EditAction, Dashboard,
)  # fmt: skip
_CONSTRUCTED = ("Study", "Run", "Workspace")
_NOT_PUBLIC = ("parts", "from_parts")
_SECTION = re.compile(r"^(Args|Attributes|Raises):\n((?: {4}.*\n?)+)", re.MULTILINE)
_ENTRY = re.compile(r"^ {4}(\S+): (.*(?:\n {8}.*)*)", re.MULTILINE)


def api_page() -> str:
    exported = {name: getattr(proxal_studio, name) for name in proxal_studio.__all__}
    first = [exported.pop(name) for name in ("Study", "Result", "Run", "Workspace")]
    rest = [thing for name, thing in exported.items() if name not in _CONSTANTS]
    groups = {
        "`proxal_studio`": first + rest,
        "`proxal_studio.dashboards`": [getattr(dashboards, name) for name in dashboards.__all__],
        "Objects that these return": list(_RETURNED),
    }
    contents = ([title, ", ".join(map(_link, things))] for title, things in groups.items())
    parts = [_INTRODUCTION, markdown_table(["In", "Names"], contents)]
    for title, things in groups.items():
        parts.append(f"## {title}\n")
        if first[0] in things:
            rows = ([f"`{name}`", text] for name, text in _CONSTANTS.items())
            parts.append(markdown_table(["Constant", "Meaning"], rows))
        for thing in things:
            parts += _entry(thing)
    return "\n".join(parts)


def _heading(thing: Any) -> str:
    """The class `Dashboard` would share its anchor with the function."""
    return thing.__name__ + " object" * (thing is Dashboard)


def _link(thing: Any) -> str:
    return f"[{thing.__name__}](#{_heading(thing).lower().replace(' ', '-')})"


def _entry(thing: Any) -> Iterator[str]:
    name, is_class = thing.__name__, inspect.isclass(thing)
    text, sections = _docstring(thing, name)
    yield f"### {_heading(thing)}\n"
    if not is_class:
        yield f"`{name}{_parameters(thing)}` returns `{_returns(thing)}`.\n"
    elif name in _CONSTRUCTED:
        yield f"`{name}{_parameters(thing.__init__)}`\n"
    yield f"{text}\n"
    for section, title in (("Args", "Argument"), ("Raises", "Raises")):
        if section in sections:
            rows = ([f"`{key}`", meaning] for key, meaning in sections[section].items())
            yield markdown_table([title, "Meaning"], rows)
    if is_class:
        attributes = sections.get("Attributes", {})
        if listed := [[f"`{k}`", v] for k, v in attributes.items() if k not in _NOT_PUBLIC]:
            yield markdown_table(["Attribute", "Meaning"], listed)
        if members := list(_members(thing)):
            yield markdown_table(["Member", "Gives", "Meaning"], members)


def _members(kind: type) -> Iterator[list[str]]:
    """Properties and methods in the order of the source, without those of other libraries."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith("proxal_studio")]
    for base in [kind] if kind is Dashboard else reversed(ours):
        for name, member in vars(base).items():
            function = _function_of(member)
            if function is None or name.startswith("_") or name in _NOT_PUBLIC:
                continue
            text, sections = _docstring(function, f"{kind.__name__}.{name}")
            arguments = (f"`{key}`: {value}" for key, value in sections.get("Args", {}).items())
            is_called = not isinstance(member, property | cached_property)
            call = name + (_parameters(function) if is_called else "")
            yield [f"`{call}`", f"`{_returns(function)}`", _one_line(text, *arguments)]


def _function_of(member: Any) -> Any:
    for wrapped in ("fget", "func", "__func__"):
        member = getattr(member, wrapped, member)
    return member if inspect.isfunction(member) else None


def _docstring(thing: Any, name: str) -> tuple[str, dict[str, dict[str, str]]]:
    """Its prose, and the entries of its sections."""
    if not (text := inspect.cleandoc(thing.__doc__ or "")):
        raise ValueError(f"{name} is public, and has no docstring.")
    sections = {
        title: {key: _one_line(meaning) for key, meaning in _ENTRY.findall(body)}
        for title, body in _SECTION.findall(text)
    }
    return _SECTION.sub("", text).strip(), sections


def _one_line(*texts: str) -> str:
    return " ".join(" ".join(texts).split())


def _parameters(function: Any) -> str:
    given = inspect.signature(function).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in given if p.name not in ("self", "cls")]
    return str(inspect.Signature(bare))


def _returns(function: Any) -> str:
    """As the source spells it, which is the same in every version of Python."""
    definition: Any = ast.parse(dedent(inspect.getsource(function))).body[0]
    spelt = re.sub(r"'|\[Study\]|\b[a-z]+\.", "", ast.unparse(definition.returns))
    return spelt.replace(" | ", " or ")


if __name__ == "__main__":
    sys.stdout.buffer.write(api_page().encode())
