import re
from pathlib import Path

import pytest

import proxal_studio
from proxal_studio import InputError, Run, Study, Workspace, api_reference

PAGE = Path(__file__).parents[2] / "docs" / "api.md"


def test_the_page_is_current():
    advice = "run: python -m proxal_studio.api_reference > docs/api.md"
    assert PAGE.read_text(encoding="utf-8") == api_reference.api_page(), advice


def test_a_public_member_needs_a_docstring(monkeypatch):
    monkeypatch.setattr(Study.check, "__doc__", None)
    with pytest.raises(ValueError, match=r"Study\.check is public"):
        api_reference.api_page()


def test_the_page_lists_exactly_what_real_objects_have(tmp_path):
    """Attributes exist only on instances, so the generator takes them from docstrings."""
    study = Study.from_file("evening-peak", num_periods=1, workers=1)
    result, overloaded = study.solve(out=tmp_path / "run"), study.replace(load_scale=5)
    explanation, check = overloaded.solve().explanation, overloaded.check()
    objects = [
        *(study, study.size, study.network, study.contingency_analysis(), check, check.findings[0]),
        *(result, result.state(), result.security, explanation, explanation.next_steps[0]),
        *(Run(tmp_path / "run"), Workspace(tmp_path), InputError("")),
        *(proxal_studio.SETTINGS["tol"], proxal_studio.samples()["evening-peak"]),
    ]
    sections = dict(
        re.findall(r"^### (\w+)\n(.*?)(?=^##|\Z)", PAGE.read_text("utf-8"), re.M | re.S)
    )
    for thing in objects:
        tables = re.findall(
            r"^\| (?:Attribute|Member) .*?\n\n", sections[type(thing).__name__], re.M | re.S
        )
        listed = set(re.findall(r"^\| `(\w+)", "".join(tables), re.M))
        others = {"parts", "from_parts", *dir(tuple), *dir(ValueError)}
        assert listed == {name for name in dir(thing) if name[0] != "_"} - others, thing
