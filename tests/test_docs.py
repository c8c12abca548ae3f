"""The manual's examples run, page by page and in order, in an empty folder.

- A `python` block is executed, in one namespace for the page.
- A block with a file's name, as in ```toml title="study.toml", is written to that file.
- Each `proxal-studio` command in a shell block must parse. It is also run, unless it serves the
  app, runs under a launcher, or names a placeholder or a file that the page has not made.
- A block with title="fragment" is only checked for its syntax.
"""

import re
import shlex
from pathlib import Path

import pytest

from proxal_studio.cli import main
from proxal_studio.cli.commands import studio

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w*)(?: title="(.*?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^(?:\$ )? *((?:mpiexec|srun) .*? )?(?:\S*/)?proxal-studio( .*)?$", re.M)
LINK = re.compile(r"\]\((?!\w+:)([^)#\s]*)(?:#([^)\s]+))?\)")


def page_id(page):
    return str(page.relative_to(ROOT))


def run_commands(script, only_parse):
    for launcher, rest in COMMAND.findall(script.replace("\\\n", " ")):
        arguments = shlex.split(re.split(r" [|>&]", rest)[0], comments=True)
        command = studio.commands.get(arguments[0]) if arguments else None
        if command is None:
            assert not arguments or arguments[0].startswith("-"), f"no command {arguments[0]}"
            studio.make_context("proxal-studio", arguments)
            continue
        given = command.make_context(arguments[0], arguments[1:]).params
        subject = given.get("study") or given.get("run") or ""
        imaginary = subject.isupper() or ({".", "/"} & set(subject) and not Path(subject).exists())
        if not (only_parse or launcher or imaginary):
            solves_nothing = "infeasible" in subject and command.name == "solve"
            assert main(arguments) == (1 if solves_nothing else 0), rest


@pytest.mark.parametrize("page", PAGES, ids=page_id)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PROXAL_STUDIO_WORKSPACE", str(tmp_path / "workspace"))
    text, namespace = page.read_text(encoding="utf-8"), {"__name__": "example"}

    for block in BLOCK.finditer(text):
        language, title, code = block.groups()
        if title and "." in title:
            Path(title).write_text(code, encoding="utf-8")
        elif language == "python":
            lines_before = "\n" * text.count("\n", 0, block.start(3))
            compiled = compile(lines_before + code, page, "exec")
            if title != "fragment":
                exec(compiled, namespace)
        elif language in ("sh", "bash", "shell", "console", ""):
            run_commands(code, only_parse=title == "fragment")


@pytest.mark.parametrize("page", PAGES, ids=page_id)
def test_the_links_lead_somewhere(page):
    broken = []
    for path, anchor in LINK.findall(BLOCK.sub("", page.read_text(encoding="utf-8"))):
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{path}#{anchor}")

    assert broken == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}
