"""Panel's and Bokeh's private members are still there, and are used in one module only."""

import ast
import inspect
import io
import tomllib
from base64 import b64decode
from importlib import metadata
from pathlib import Path

import panel as pn
import pytest
from bokeh.document import Document
from bokeh.plotting import figure
from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet

from proxal_studio.dashboards import panel_internals

MODULE = Path(panel_internals.__file__)
GONE = "{} has changed in this version: adapt dashboards/panel_internals.py."


@pytest.mark.parametrize("package", panel_internals.TESTED)
def test_the_tested_range_is_the_one_declared_and_installed(package):
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    declared = {each.name: each.specifier for each in map(Requirement, project["dependencies"])}
    assert declared[package] == SpecifierSet(panel_internals.TESTED[package])
    assert metadata.version(package) in declared[package]


@pytest.mark.parametrize(
    ("owner", "name", "parameters"),
    [
        (pn.Column, "_on_msg", ["self", "ref", "manager", "msg"]),
        (pn.pane.HTML, "_update", ["self", "ref", "model"]),
        (pn.pane.HTML, "_get_properties", ["self", "doc"]),
        (pn.widgets.FileDownload, "_sync_data", ["self", "fileobj"]),
        (pn.widgets.FileDownload, "_clicks", None),
        (pn.extension, "_loaded_extensions", None),
    ],
)
def test_a_private_member_is_still_there(owner, name, parameters):
    gone = GONE.format(f"{owner.__name__}.{name}")
    assert hasattr(owner, name), gone
    if parameters:
        assert list(inspect.signature(getattr(owner, name)).parameters) == parameters, gone


def test_a_servers_origins_can_be_changed(monkeypatch):
    application = BokehTornado({}, extra_websocket_origins=["localhost:1"])
    monkeypatch.setattr(application, "initialize", lambda loop: None)
    server = BaseServer(None, application, None)
    assert hasattr(server, "_tornado"), GONE.format("Server._tornado")
    panel_internals.websocket_origins(server).add("localhost:2")
    assert application.websocket_origins == {"localhost:1", "localhost:2"}


def test_new_text_reaches_the_model():
    pane = panel_internals.TextUpdatingHTML("before")
    model = pane.get_root(Document())
    pane.object = "after"
    assert model.text == "after", GONE.format("HTML._update")


def test_the_quick_walk_finds_the_models_that_bokehs_does():
    plot, document = figure(), Document()
    column = panel_internals.QuickColumn(pn.widgets.TextInput(description="help"), plot)
    document.add_root(root := column.get_root(document))
    plot.line([1], [2])
    column[0] = pn.widgets.Tabulator()
    assert "references" in vars(root)
    assert set(document.models) == type(root).references(root), GONE.format("Model.references")


def test_a_click_is_answered_with_the_content():
    button = panel_internals.DeferredDownload(filename="a.txt")
    button.when_clicked(lambda: button.send(io.BytesIO(b"content")))
    button._clicks += 1
    assert b64decode(button.data.partition(",")[2]) == b"content"


def test_no_other_module_reads_or_overrides_a_private_member():
    files = [file for file in MODULE.parent.rglob("*.py") if file != MODULE]
    nodes = [node for file in files for node in ast.walk(ast.parse(file.read_text()))]
    attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
    methods = [m for node in nodes if isinstance(node, ast.ClassDef) for m in node.body]
    own = {node.name for node in methods if isinstance(node, ast.FunctionDef)}
    own |= {node.attr for node in attributes if isinstance(node.ctx, ast.Store)}
    bases = pn.Column, pn.pane.HTML, pn.widgets.FileDownload, pn.viewable.Viewer
    overridden = own & {name for base in bases for name in dir(base)}
    foreign = {node.attr for node in attributes} - own
    # Names that end in an underscore too are Python's and IPython's protocols.
    assert {name for name in overridden | foreign if name[0] == "_" != name[-1]} == set()
