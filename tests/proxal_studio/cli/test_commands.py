"""The commands, called in this process unless a terminal is the point."""

import json
import os
import pty
import re
import subprocess
import sys
import tomllib
from contextlib import suppress
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from proxal_studio import Run, Study, Workspace, samples
from proxal_studio.cli import main
from proxal_studio.cli.commands import studio
from tests.proxal_studio.runs.support import FIXTURES, RING


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PROXAL_STUDIO_WORKSPACE", str(tmp_path / "workspace"))

    def call(*arguments):
        status = main([*map(str, arguments)])
        return status, *capsys.readouterr()

    return call


def ring_with(**changes):
    return Study.from_file(RING, **changes).save("changed")


def test_solve_prints_one_object_and_writes_what_was_asked_for(command):
    files = ["--tables", "a/tables", "--excel", "b.xlsx", "--report", "c/d.html"]
    status, printed, progress = command("solve", RING, "--json", "--method", "full", *files)

    summary = json.loads(printed)
    assert (status, summary["status"], summary["method"]) == (0, "optimal", "full")
    assert "Solving with 1 worker." in progress and "cost 10,051" in progress
    [run] = Workspace().runs()
    assert summary["run"] == str(run.folder)
    p = pd.read_csv("a/tables/generators.csv").query("contingency == 'base'")["p_mw"]
    p = p.to_numpy().reshape(3, 3)
    by_hand = (p**2 @ [0.04, 0.08, 0.12] + p @ [15, 19, 22]).sum()
    assert summary["generation_cost"] == pytest.approx(by_hand, rel=1e-9)
    assert "generators" in openpyxl.load_workbook("b.xlsx", read_only=True).sheetnames
    assert "10,051" in Path("c/d.html").read_text()


def test_a_bare_network_is_one_period_and_quiet_is_quiet(command):
    status, printed, progress = command("solve", FIXTURES / "ring.m", "--quiet", "--out", "mine")

    assert (status, progress) == (0, "")
    assert re.search(r"^Status +optimal$", printed, re.MULTILINE)
    assert len(Run("mine").study.periods) == 1 and Workspace().runs() == []


def test_an_infeasible_study_exits_1_with_its_explanation(command):
    status, printed, _ = command("solve", ring_with(ramp_scale=0.01), "--out", "run")

    assert status == 1
    assert Run("run").status == "infeasible"
    explanation = Run("run").result().explanation
    assert "\n".join(explanation.sentences) in printed
    assert all(f"- {step.label}. {step.reason}" in printed for step in explanation.next_steps)
    shown = re.search(r"^    (ramp_scale = .*)$", printed, re.MULTILINE)
    assert Study.from_file(RING, **tomllib.loads(shown[1])).solve().status == "optimal"


def test_a_relaxed_answer_exits_0(command):
    status, printed, explained = command("solve", ring_with(theta_t=0.01), "--json", "--quiet")

    summary = json.loads(printed)
    assert (status, summary["status"]) == (0, "relaxed")
    assert summary["explanation"] in explained.replace("\n", " ")


def test_a_crash_in_the_solver_exits_1_and_can_be_resumed(command, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("proxal_studio.execution.roles.solve", lambda *arguments: 1 / 0)
        status, printed, said = command("solve", RING, "--json", "--out", "my run")

    assert (status, json.loads(printed)["status"]) == (1, "failed")
    assert f"proxal-studio resume '{Path('my run').resolve()}'" in said
    assert "Traceback" in Path("my run/output.log").read_text()
    assert command("report", "my run")[0] == 1
    assert command("resume", "my run")[0] == 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["solve", "missing.toml"], "missing.toml"),
        (["solve", "broken.toml"], "broken.toml"),
        (["solve"], "STUDY"),
        (["solve", RING, "--workers", "0"], "--workers"),
        (["solve", RING, "--method", "newton"], "schur"),
        (["solve", RING, "--tables", "broken.toml"], "is a file"),
        (["solve", RING, "--excel", "broken.toml/a.xlsx"], "not a writable folder"),
        (["solve", RING, "--parquet"], "needs --tables"),
        (["solve", RING, "--out", "."], "new or empty folder"),
        (["solve", RING, "--out", "broken.toml/run"], "cannot be written"),
        (["solve", "linked.toml", "--method", "proxal"], 'use "penalty"'),
        (["check", "broken.toml"], "broken.toml"),
        (["resume", "nothing"], "There is no run 'nothing'"),
        (["report", "./"], "not a run"),
        (["cancel", "a/b"], "not a run"),
        (["--port", "70000"], "--port"),
        (["slove"], "slove"),
    ],
)
def test_bad_input_exits_2_before_any_solve(command, arguments, cause):
    Path("broken.toml").write_text("network = [")
    network = f"network = '{FIXTURES / 'ring.m'}'"
    Path("linked.toml").write_text(f"{network}\n[model]\ntime_link_constr_type = 'equality'")

    status, printed, said = command(*arguments)

    assert (status, printed) == (2, "")
    assert cause in said
    assert Workspace().runs() == []


def test_check_finds_what_cannot_work(command):
    status, printed, _ = command("check", RING)
    assert status == 0 and printed.strip() == str(Study.from_file(RING).check()).strip()

    status, printed, _ = command("check", ring_with(load_scale=9), "--json")
    assert status == 2 and "error" in {item["level"] for item in json.loads(printed)["findings"]}


def test_runs_are_listed_and_reported_by_name(command):
    study = ring_with(name="\x1b[2J<b>Ring")
    command("solve", study, "--workspace", "elsewhere")
    assert "no runs" in command("runs")[1]

    [listed] = json.loads(command("--workspace", "elsewhere", "runs", "--json")[1])
    name, place = listed["name"], ["--workspace", "elsewhere"]

    assert command("runs", *place)[1].split() == [name, "optimal", "\\x1b[2J<b>Ring"]
    assert command("cancel", name, *place)[:2] == (0, "optimal\n")
    assert command("report", name, *place, "--tables", "t")[:2] == (0, "t\n")
    assert command("report", name, *place, "--tables", "p", "--parquet")[:2] == (0, "p\n")
    assert len(pd.read_parquet("p/buses.parquet")) == len(pd.read_csv("t/buses.csv"))
    assert command("report", name, *place)[:2] == (0, f"{name}.html\n")
    assert "10,051" in Path(f"{name}.html").read_text()


def test_samples_are_listed(command):
    status, printed, _ = command("samples")

    assert status == 0
    assert [line.split()[0] for line in printed.splitlines()] == list(samples())


def test_the_serving_options_reach_the_server(command, monkeypatch):
    calls = []
    monkeypatch.setattr("proxal_studio.dashboards.serve", lambda **given: calls.append(given))
    monkeypatch.setenv("PROXAL_STUDIO_TOKEN", "secret")

    assert command("--address", "::1", "--port", 0, "--no-browser", "--workspace", "w")[0] == 0

    listening = {"address": "::1", "port": 0, "token": "secret", "open_browser": False}
    assert calls == [listening | {"workspace": Path("w").resolve()}]


def test_a_terminal_gets_a_progress_line_and_a_users_modules_shadow_nothing(tmp_path):
    for module in ("solver", "numpy"):
        (tmp_path / f"{module}.py").write_text("raise SystemExit('shadowed')")
    screen, terminal = pty.openpty()
    with subprocess.Popen(
        [sys.executable, "-m", "proxal_studio", "solve", RING, "--json"],
        cwd=tmp_path, stdout=subprocess.PIPE, stderr=terminal, env=os.environ | {"TERM": "xterm"},
    ) as child:  # fmt: skip
        os.close(terminal)
        shown = b""
        with suppress(OSError), os.fdopen(screen, "rb", buffering=0) as file:
            while chunk := file.read(4096):
                shown += chunk
        summary = json.load(child.stdout)

    assert summary["status"] == "optimal"
    assert b"Solving with 1 worker." in shown and b"cost 10,051" in shown and b"\x1b[" in shown


def test_the_manual_names_every_command_and_option():
    page = (Path(__file__).parents[3] / "docs" / "cli.md").read_text()
    commands = [studio, *studio.commands.values()]
    options = {name for c in commands for p in c.params for name in p.opts if name[0] == "-"}

    assert [name for name in studio.commands if f"proxal-studio {name}" not in page] == []
    assert [name for name in options if not re.search(f"{name}[` \\]]", page)] == []
