"""Rules on the source that the linters do not cover."""

import ast
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_no_class_name_occurs_twice():
    places = defaultdict(list)
    for folder in ("proxal_studio", "solver", "dashboards"):
        for path in (ROOT / folder).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_bytes())):
                if isinstance(node, ast.ClassDef):
                    places[node.name].append(str(path.relative_to(ROOT)))

    assert "Study" in places
    assert {name: paths for name, paths in places.items() if len(paths) > 1} == {}
