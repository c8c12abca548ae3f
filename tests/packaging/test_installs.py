"""The last commit, installed as a user would: `make test-packaging`. It takes several minutes."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from tests.dashboards.driving import chromium

pytestmark = [pytest.mark.packaging, pytest.mark.timeout(1800)]

ROOT = Path(__file__).parents[2]
SOURCES = ("proxal_studio", "solver", "dashboards", "sample_cases")
SAMPLE = "evening-peak"


def output_of(*command, **options):
    done = subprocess.run([*map(str, command)], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-4000:]
    return done.stdout


def find_python(version):
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    found = [shutil.which(f"python{version}"), *pyenv.glob(f"versions/{version}.*/bin/python")]
    for python in filter(None, found):
        # pyenv puts a stand-in on the PATH for every version, whether or not it is selected.
        if subprocess.run([python, "-V"], capture_output=True).returncode == 0:
            return python
    pytest.fail(f"Python {version} is neither on the PATH nor in pyenv.")


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clone")
    output_of("git", "clone", ROOT, folder)
    return folder


@pytest.fixture(scope="module")
def wheel(clone):
    output_of(sys.executable, "-m", "build", clone)  # by way of the source distribution
    [path] = (clone / "dist").glob("*.whl")
    return path


@pytest.fixture(scope="module", params=["3.11", "3.13"])
def environment(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("environment")
    output_of(find_python(request.param), "-m", "venv", folder)
    yield folder
    shutil.rmtree(folder)


@pytest.fixture
def at_home(tmp_path):
    """A user's folder with modules of their own, and no environment activated."""
    for module in ("solver", "dashboards", "sample_cases", "numpy"):
        (tmp_path / f"{module}.py").write_text("raise SystemExit('shadowed')")
    return {"cwd": tmp_path, "env": {"PATH": "/usr/bin:/bin", "HOME": str(tmp_path)}}


def install(environment, source):
    """The dependencies stay from one install to the next, but nothing of the product does."""
    pip = environment / "bin" / "pip"
    output_of(pip, "uninstall", "-y", "proxal-studio")
    for leftover in environment.glob("lib/*/site-packages/proxal_studio"):
        shutil.rmtree(leftover)
    output_of(pip, "install", source)
    return environment / "bin" / "proxal-studio"


def assert_the_app_solves(command, at_home):
    serving = [command, "--port", "0", "--no-browser"]
    with subprocess.Popen(serving, stdout=subprocess.PIPE, text=True, **at_home) as server:
        try:
            url = re.search(r"http://\S+", server.stdout.readline())[0]
            with chromium() as browser:
                page = browser.new_page()
                page.set_default_timeout(180_000)
                page.goto(url)
                page.get_by_role("button", name="Solve", exact=True).click()
                page.get_by_text("A local optimum was found").first.wait_for()
        finally:
            server.send_signal(signal.SIGTERM)


def test_the_wheel_holds_every_source_file_under_one_name(clone, wheel):
    tracked = output_of("git", "ls-files", *SOURCES, cwd=clone).splitlines()
    expected = {f"proxal_studio/{name.removeprefix('proxal_studio/')}" for name in tracked}

    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == expected


@pytest.mark.parametrize("kind", ["wheel", "git"])
def test_an_install_solves_reports_and_serves(environment, kind, wheel, clone, at_home):
    command = install(environment, wheel if kind == "wheel" else f"git+{clone.as_uri()}")
    solve = [command, "solve", SAMPLE, "--json"]

    ranks = json.loads(output_of(*solve, "--method", "schur", "--workers", 2, **at_home))
    ipopt = json.loads(output_of(*solve, "--method", "full", "--excel", "a.xlsx", **at_home))
    output_of(command, "report", ranks["run"], "--out", "a.html", "--tables", "t", **at_home)

    assert (ranks["status"], ranks["workers"]) == ("optimal", 2)
    assert ranks["statistics"]["bytes_exchanged"] > 0
    assert ipopt["generation_cost"] == pytest.approx(ranks["generation_cost"], rel=1e-5)
    assert f"{ranks['generation_cost']:,.0f}"[:-1] in (at_home["cwd"] / "a.html").read_text()
    assert_the_app_solves(command, at_home)


def test_without_mpi_one_worker_solves(environment, wheel, at_home):
    pip = environment / "bin" / "pip"
    output_of(pip, "install", wheel)
    output_of(pip, "uninstall", "-y", "mpich", "mpi4py")
    solve = [environment / "bin" / "proxal-studio", "solve", SAMPLE, "--json", "--method", "schur"]

    summary = json.loads(output_of(*solve, "--workers", 2, **at_home))

    assert (summary["status"], summary["workers"]) == ("optimal", 1)
    assert "pip install mpi4py mpich" in summary["notes"][0]
