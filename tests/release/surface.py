"""All that a user's program can rely on, as facts by name. It uses the public interface alone.

Run as a script by a release's own Python, it prints that release's pinned file.
"""

import contextlib
import inspect
import io
import json
import re
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from http.client import HTTPConnection
from importlib import import_module
from pathlib import Path

import pandas as pd

import proxal_studio
from proxal_studio import Run, Study, Workspace
from proxal_studio.cli import main
from proxal_studio.cli.commands import studio

RING = Path(__file__).parents[1] / "proxal_studio" / "runs" / "fixtures" / "ring.toml"
MODULES = ("", ".algebraic", ".dashboards", ".network", ".results", ".runs")
ROUTES = ("/", "/?page=Watch", "/?run=none", "/ws", "/static/js/bokeh.min.js", "/login")


def parameters(function):
    """[name, kind, default] for each, where no default is None and any other is its repr."""
    return [
        [p.name, p.kind.name.lower(), None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def _is_ours(thing):
    return str(getattr(thing, "__module__", "")).startswith("proxal_studio")


def _members(thing):
    """Without those inherited from a library, such as Panel's or tuple's."""
    ours = [vars(kind) for kind in type(thing).__mro__ if _is_ours(kind)]
    names = {name for names in (*ours, getattr(thing, "__dict__", ())) for name in names}
    return sorted(name for name in names if not name.startswith("_"))


def _describe(name, thing):
    """Objects go by how a user reaches them, since their classes may move or be renamed."""
    if isinstance(thing, pd.DataFrame):
        yield f"columns {name}", [*map(str, thing.columns)]
        yield f"index {name}", [*map(str, thing.index.names)]
    elif isinstance(thing, Mapping):
        yield f"keys {name}", sorted(map(str, thing))
    elif inspect.isroutine(thing):
        yield f"call {name}", parameters(thing)
    elif _is_ours(type(thing)):
        yield f"members {name}", _members(thing)
        if isinstance(thing, tuple):
            yield f"fields {name}", list(thing._fields)  # a program may unpack it
        for member in _members(thing):
            value = getattr(thing, member)
            if not _is_ours(type(value)):
                yield from _describe(f"{name}.{member}", value)


def _exports():
    for module in (import_module(f"proxal_studio{name}") for name in MODULES):
        yield f"members {module.__name__}", sorted(module.__all__)
        for name in module.__all__:
            if callable(thing := getattr(module, name)):
                yield f"call {module.__name__}.{name}", parameters(thing)


def _settings():
    for name, setting in proxal_studio.SETTINGS.items():
        yield f"setting {name}", [setting.section, setting.kind.__name__, repr(setting.default)]
        if setting.choices:
            yield f"choices {name}", list(setting.choices)


def _commands():
    for name, command in {"proxal-studio": studio, **studio.commands}.items():
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        yield f"arguments {name}", [[p.name, p.required] for p in arguments]
        for option in (p for p in command.params if p not in arguments):
            default = option.default if isinstance(option.default, str | int) else None
            for flag in option.opts:
                yield (
                    f"flag {name} {flag}",
                    [option.is_flag, option.required, default, option.envvar],
                )
                if choices := getattr(option.type, "choices", None):
                    yield f"choices {name} {flag}", list(choices)


def _printed(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        main([*map(str, arguments), "--json"])
    return json.loads(output.getvalue())


def _objects(folder):
    from proxal_studio.dashboards import dashboard

    study, workspace = Study.from_file(RING), Workspace(folder)
    result = study.solve(out=folder / "run")
    run, check, model = Run(folder / "run"), study.check(), study.to_pyomo()
    explanation = study.replace(load_scale=5).solve().explanation
    timed = Study.from_file(
        RING,
        load_factors=pd.Series([0.8, 0.9], pd.date_range("2025-01-01", periods=2, freq="h")),
    )
    objects = {
        "study": study,
        "study.size": study.size,
        "network": study.network,
        "pandapower network": proxal_studio.read_network("pandapower:case9"),
        "check": check,
        "check.to_dict()": check.to_dict(),
        "finding": check.findings[0],
        "result": result,
        "result with times": timed.solve(),
        "result.summary()": result.summary(),
        "result.summary()['statistics']": result.summary()["statistics"],
        "state": result.state(),
        "explanation": explanation,
        "next step": next(
            s for s in explanation.next_steps if s.label.startswith("Scale the load")
        ),
        "compare()": proxal_studio.compare([result]).loc["result"].T,
        "run": run,
        "run.summary()": run.summary(),
        "run.progress()": run.progress(),
        "run.live_generators()": run.live_generators(),
        "run.live_frequency()": run.live_frequency(),
        "workspace": workspace,
        "samples()": proxal_studio.samples(),
        "sample": next(iter(proxal_studio.samples().values())),
        "setting": proxal_studio.SETTINGS["method"],
        "GENERATOR_FIELDS": proxal_studio.GENERATOR_FIELDS,
        "error": proxal_studio.InputError(""),
        "dashboard": dashboard(study, workspace),
        "to_pyomo()": dict(model.component_map()),
        "runs --json": _printed("runs", "--workspace", folder)[0],
        "check --json": _printed("check", RING),
        "solve --json": _printed("solve", RING, "--quiet", "--workspace", folder),
    }
    for path in sorted(result.to_csv(folder / "tables").iterdir()):
        objects[path.name] = pd.read_csv(path)
    objects["to_excel()"] = pd.read_excel(result.to_excel(folder / "all.xlsx"), sheet_name=None)
    for name, thing in objects.items():
        yield from _describe(name, thing)


def _get(port, route, cookie=""):
    with contextlib.closing(HTTPConnection("127.0.0.1", port)) as connection:
        connection.request("GET", route, headers={"Cookie": cookie})
        response = connection.getresponse()
        response.read()
        return response


def _routes(folder):
    """The status of each route, without the token and with it."""
    command = [sys.executable, "-P", "-m", "proxal_studio", "--port", "0", "--no-browser"]
    command += ["--token", "word", "--workspace", str(folder)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            port = int(re.search(r":(\d+)/", server.stdout.readline())[1])
            login = _get(port, "/login?next=%2F%3Ftoken%3Dword")
            cookie = login.getheader("Set-Cookie").partition(";")[0]
            for route in ROUTES:
                yield f"route {route}", [_get(port, route, sent).status for sent in ("", cookie)]
        finally:
            server.terminate()


def surface(folder):
    return dict([*_exports(), *_settings(), *_commands(), *_objects(folder), *_routes(folder)])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        facts = surface(Path(scratch))
    lines = (f" {json.dumps(name)}: {json.dumps(fact)}" for name, fact in facts.items())
    print("{", ",\n".join(lines), "}", sep="\n")
