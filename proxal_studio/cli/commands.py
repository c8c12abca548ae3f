"""The commands and their options. Each imports what it needs, to keep start-up short."""

import json
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from ..errors import InputError
from ..execution.record import RunRecord
from ..execution.workspace_folder import WorkspaceFolder, list_runs, run_folder
from ..solver.data.options import METHODS
from . import solving
from .outputs import BAD_INPUT, NO_SOLUTION, Outputs, columns, say

_FILE = click.Path(dir_okay=False, path_type=Path)
_FOLDER = click.Path(file_okay=False, path_type=Path)

_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON value.")
_workers = click.option(
    "--workers", type=click.IntRange(1), metavar="N", help="The most MPI ranks to use."
)
_tables = click.option("--tables", type=_FOLDER, metavar="DIR", help="Write the CSV tables.")
_parquet = click.option("--parquet", is_flag=True, help="Write --tables as Parquet files.")
_excel = click.option("--excel", type=_FILE, help="Write the tables as a workbook.")
_workspace = click.option(
    "--workspace", type=_FOLDER, metavar="DIR", help="The folder that holds the runs."
)


def _solving_options(command: Callable[..., int]) -> Callable[..., int]:
    report = click.option("--report", type=_FILE, help="Write the HTML report.")
    quiet = click.option("--quiet", is_flag=True, help="Show no progress.")
    time_limit = click.option(
        "--time-limit", type=float, metavar="SECONDS", help="Then return the best answer so far."
    )
    go_solution = click.option(
        "--go-solution", type=_FOLDER, metavar="DIR", help="Write a GO scenario's solution files."
    )
    for option in (
        _workspace,
        go_solution,
        quiet,
        report,
        _excel,
        _parquet,
        _tables,
        _json,
        time_limit,
        _workers,
    ):
        command = option(command)
    return command


def _workspace_at(folder: Path | None) -> WorkspaceFolder:
    """The option counts before the command's name as well as after it."""
    return WorkspaceFolder(folder or click.get_current_context().find_root().params["workspace"])


def _find_run(text: str, workspace: Path | None) -> Path:
    """By its folder, or by its name in the workspace."""
    path = Path(text)
    by_path = path.name != text or (path / "run.json").exists()
    return path if by_path else run_folder(_workspace_at(workspace), text)


@click.group(invoke_without_command=True, context_settings={"help_option_names": ["-h", "--help"]})
@click.option("--address", default="127.0.0.1", show_default=True, help="Where to listen.")
@click.option(
    "--port", type=click.IntRange(0, 65535), default=5006, show_default=True,
    help="0 picks a free one.",
)  # fmt: skip
@click.option(
    "--token", envvar="PROXAL_STUDIO_TOKEN", show_envvar=True,
    help="What visitors must know. Any address but loopback needs one.",
)  # fmt: skip
@click.option("--no-browser", is_flag=True, help="Do not open the page.")
@_workspace
@click.version_option(package_name="proxal-studio", message="ProxAL Studio %(version)s")
@click.pass_context
def studio(
    context: click.Context, no_browser: bool, workspace: Path | None, **listening: Any
) -> int:
    """Multi-period, contingency-constrained AC optimal power flow.

    Without a command, serve the app and open it.
    """
    if context.invoked_subcommand is None:
        from ..dashboards import serve

        with suppress(KeyboardInterrupt):  # which is how a server is meant to end
            serve(
                **listening,
                workspace=WorkspaceFolder(workspace).folder,
                open_browser=not no_browser,
            )
    return 0


@studio.command(short_help="Solve a study.")
@click.argument("study")
@click.option("--method", type=click.Choice(METHODS), help="In place of the study's own.")
@click.option("--out", type=_FOLDER, metavar="RUN", help="Keep the run in this new folder.")
@click.option("--start-from", metavar="RUN", help="Start warm from this run of a like study.")
@_solving_options
def solve(
    study: str,
    method: str | None,
    workers: int | None,
    time_limit: float | None,
    out: Path | None,
    start_from: str | None,
    workspace: Path | None,
    **outputs: Any,
) -> int:
    """Solve STUDY: a study file, a sample's name, a bare network or a GO scenario's folder.

    The exit status is 0 for a solution, 1 for none and 2 for bad input.
    """
    given = {"method": method, "workers": workers, "time_limit": time_limit}
    changes = {name: value for name, value in given.items() if value is not None}
    earlier = None if start_from is None else _find_run(start_from, workspace)
    place = out or _workspace_at(workspace)
    return solving.solve(study, changes, place, Outputs(**outputs), earlier)


@studio.command(short_help="Go on with a run that was stopped.")
@click.argument("run")
@_solving_options
def resume(
    run: str, workers: int | None, time_limit: float | None, workspace: Path | None, **outputs: Any
) -> int:
    """Go on from RUN's checkpoint. RUN is a folder, or a name in the workspace."""
    return solving.resume(
        lambda: _find_run(run, workspace), workers, time_limit, Outputs(**outputs)
    )


@studio.command(short_help="Run a power flow of every outage, without optimising.")
@click.argument("study")
@click.option("--no-q-limits", is_flag=True, help="Hold voltages whatever reactive power it takes.")
@click.option("--distributed-slack", is_flag=True, help="Share an imbalance by droop.")
@click.option("--workers", type=click.IntRange(1), metavar="N", help="The MPI ranks to start.")
@_tables
@_json
def analyse(study: str, no_q_limits: bool, **options: Any) -> int:
    """Check STUDY's set points in every period and contingency; N-1 if it lists none.

    The exit status is 0 whatever limits are broken, 1 if no state converged and 2 for bad input.
    """
    from . import analysing

    return analysing.analyse(study, q_limits=not no_q_limits, **options)


@studio.command(short_help="Check a study's data without solving.")
@click.argument("study")
@_json
def check(study: str, as_json: bool) -> int:
    """Check STUDY's data. The exit status is 2 if the check finds an error."""
    from ..study import Study

    checked = Study.from_file(study).check()
    say(json.dumps(checked.to_dict()) if as_json else str(checked))
    return 0 if checked.ok else BAD_INPUT


@studio.command(short_help="Write a run's report or tables.")
@click.argument("run")
@click.option("--out", type=_FILE, help="The HTML file.  [default: the run's name, here]")
@_tables
@_parquet
@_excel
@_workspace
def report(
    run: str,
    out: Path | None,
    tables: Path | None,
    parquet: bool,
    excel: Path | None,
    workspace: Path | None,
) -> int:
    """Write RUN's HTML report, or the files asked for."""
    from ..study import Run

    found = Run(_find_run(run, workspace))
    if not found.has_result:
        say(f"The run has no result. Its status is {found.status}. {found.message}", err=True)
        return NO_SOLUTION
    html = out if out or tables or excel else Path(f"{found.name}.html")
    outputs = Outputs(tables=tables, excel=excel, report=html, parquet=parquet)
    outputs.check()
    for path in outputs.write(found.result()):
        say(str(path))
    return 0


@studio.command(short_help="List the sample studies.")
def samples() -> int:
    """List the sample studies, whose names `solve` and `check` take."""
    from ..inputs.samples import samples

    say(columns([(sample.name, sample.title) for sample in samples().values()]))
    return 0


@studio.command(short_help="List the workspace's runs.")
@_json
@_workspace
def runs(as_json: bool, workspace: Path | None) -> int:
    """List the workspace's runs, newest first."""
    place = _workspace_at(workspace)
    found = [run.summary() for run in list_runs(place, RunRecord)]
    if as_json:
        say(json.dumps([run | {"created": run["created"].isoformat()} for run in found]))
    else:
        rows = [(run["name"], run["status"], run["title"]) for run in found]
        say(columns(rows) or f"There are no runs in {place.folder}.")
    return 0


@studio.command(short_help="Stop a run.")
@click.argument("run")
@_workspace
def cancel(run: str, workspace: Path | None) -> int:
    """Stop RUN, whoever started it, and print its status."""
    found = RunRecord(_find_run(run, workspace))
    found.cancel()
    say(found.wait())
    return 0


def dispatch(arguments: Sequence[str] | None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")  # a name that the terminal cannot encode
    try:
        return studio.main(arguments, prog_name="proxal-studio", standalone_mode=False)
    except click.ClickException as error:
        error.show()
        return BAD_INPUT
    except (InputError, OSError) as error:
        say(f"Error: {error}", err=True)
        return BAD_INPUT
    except MemoryError:
        say("Error: there is not enough memory for this study.", err=True)
        return NO_SOLUTION
    except click.Abort:
        return NO_SOLUTION
