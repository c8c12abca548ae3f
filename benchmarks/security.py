"""N-1 on real-size grids. A pass is lightsim2grid's time for one outage, times a study's states."""

import math
import tempfile
import tomllib
from pathlib import Path
from typing import Any

import numpy as np
import pandapower

from proxal_studio import Result, Run, Study

from . import measure, studies
from .peers import Peers

_MOST_ANALYSIS_PASSES, _VOLTAGE_AGREEMENT, _SAMPLE = 1 / 3, 1e-6, 6
# Passes and GB for one period, a day and anything longer.
_SECURE_TARGETS = {1: (5.0, 2.0), 24: (3.0, 6.0), math.inf: (15.0, 8.0)}
_MOST_RULES_RATIO, _REPEATS = 3.0, 3


def analyse(folder: Path, peers: Peers, cases: list[Path]) -> bool:
    measure.header(
        "Case", "States", "Converged", "Solve (s)", "A state (ms)", "lightsim2grid (ms)", "Passes",
        "Gap to runpp (pu)", "To lightsim2grid (pu)",
    )  # fmt: skip
    own = (studies.dispatched(folder, name) for name in ("case1354_pegase", "case2000_goc"))
    return all([_analyse(case, peers) for case in cases or own])  # noqa: C419


def _analyse(case: Path, peers: Peers) -> bool:
    analysis = Study(case).contingency_analysis(q_limits=False, workers=1)
    solved = analysis.outages.query("not_converged == 0")["contingency"]
    solved = solved[solved.str.startswith("branch ")]
    sample = solved.iloc[np.linspace(0, len(solved) - 1, _SAMPLE).astype(int)]  # the worst too
    command = [
        "-m",
        "proxal_studio",
        "analyse",
        str(case),
        "--no-q-limits",
        "--workers=1",
        "--json",
    ]
    seconds = peer_seconds = math.inf
    for _ in range(_REPEATS):  # in turns, so that a slow spell of the machine hits both
        ours = measure.run(command)
        theirs = peers.run("outage_flows", case, *map(studies.branch_row, sample))
        seconds, peer_seconds = (
            min(seconds, ours.seconds),
            min(peer_seconds, theirs["outage_seconds"]),
        )
    vm = np.array([analysis.state(1, name).buses["vm_pu"] for name in sample])
    to_runpp = abs(vm - [_runpp(analysis.to_pandapower(1, name)) for name in sample]).max()
    pairs = zip(vm, theirs["vm_pu"], strict=True)
    to_peer = max(abs(own - other).max() for own, other in pairs if len(other))
    states = ours.summary["states"]
    passes = seconds / (states * peer_seconds)
    times = (seconds, 1e3 * seconds / states, 1e3 * peer_seconds, passes)
    measure.row(case.stem, states, ours.summary["converged"], *times, to_runpp, to_peer)
    return passes <= _MOST_ANALYSIS_PASSES and to_runpp < _VOLTAGE_AGREEMENT


def _runpp(net: Any, q_limits: bool = False) -> np.ndarray:
    """From the DC angles, so that it owes nothing to the voltages that it is compared with."""
    pandapower.runpp(
        net, init="dc", tolerance_mva=1e-8, max_iteration=30, numba=False, enforce_q_lims=q_limits
    )
    return net.res_bus["vm_pu"].to_numpy()


def secure(
    folder: Path, peers: Peers, paths: list[Path], passes: float | None, memory_gb: float | None
) -> bool:
    measure.header(
        "Study", "States", "Status", "Secure", "Rounds", "Cost", "Penalty", "Solve (s)",
        "Whole command (s)", "lightsim2grid (ms)", "Passes", "Of", "Peak (GB)", "Of",
        "Gap to runpp (pu)",
    )  # fmt: skip
    met = True
    for path in paths or [studies.secure_1354(folder)]:
        network = path.parent / tomllib.loads(path.read_text(encoding="utf-8"))["network"]
        before = peers.run("outage_flows", network)["outage_seconds"]
        out = tempfile.mkdtemp(dir=folder)
        run = measure.solve(path, "auto", 2, "--out", out)
        outage_seconds = (before + peers.run("outage_flows", network)["outage_seconds"]) / 2
        summary = run.summary
        if "periods" not in summary:
            raise SystemExit(f"{path}: {summary['message']}")
        states = summary["periods"] * (summary["contingencies"] + 1)
        usual = next(v for most, v in _SECURE_TARGETS.items() if summary["periods"] <= most)
        most_passes, most_gb = passes or usual[0], memory_gb or usual[1]
        taken = run.seconds / (states * outage_seconds)
        measure.row(
            path.stem, states, summary["status"], summary["secure"],
            int(summary["statistics"].get("screening_rounds", 0)),
            f"{summary['generation_cost']:.0f}", f"{summary['penalty_cost']:.0f}",
            run.seconds, run.wall_seconds, 1e3 * outage_seconds, taken, most_passes,
            run.peak_gb, most_gb, _gap_to_runpp(Run(out).result()),
        )  # fmt: skip
        met &= run.solved and taken <= most_passes and run.peak_gb <= most_gb
    return met


def _gap_to_runpp(result: Result) -> float:
    """In voltage, over the most loaded states and some others, from base-case set points."""
    states = result.states.dropna(subset="max_loading_percent")
    states = states.sort_values("max_loading_percent", ascending=False)
    rows = np.r_[:_SAMPLE, np.linspace(_SAMPLE, len(states) - 1, _SAMPLE).astype(int)]
    gaps = []
    for period, name in states.iloc[rows][["period", "contingency"]].itertuples(index=False):
        base, net = (result.to_pandapower(period, state) for state in ("base", name))
        for table in ("gen", "ext_grid"):
            net[table]["vm_pu"] = base[table]["vm_pu"]
        try:
            theirs = _runpp(net, q_limits=True)
        except pandapower.LoadflowNotConverged:
            return math.inf
        gaps.append(np.nanmax(abs(theirs - result.state(period, name).buses["vm_pu"].to_numpy())))
    return float(max(gaps))


def rules(folder: Path) -> bool:
    measure.header(
        "Study", "Links", "ProxAL's rules (s)", "Held voltages, saturating droop (s)", "Ratio",
        "Status", "Change in cost",
    )  # fmt: skip
    met, both = True, {"hold_voltages": True, "droop_saturation": True}
    for make, form in (
        (studies.n1_39, "corrective"),
        (studies.n1_39, "frequency"),
        (studies.some_118, "corrective"),
        (studies.some_200, "frequency"),
    ):
        link = {"ctgs_link_constr_type": f"{form}_penalty"}
        paths = make(folder, **link), make(folder, **link, **both)
        plain, ruled = measure.quickest([(path, "schur", 1) for path in paths], _REPEATS)
        ratio = ruled.seconds / plain.seconds
        change = ruled.summary["generation_cost"] / plain.summary["generation_cost"] - 1
        figures = (plain.seconds, ruled.seconds, ratio, ruled.summary["status"], f"{change:+.2%}")
        measure.row(paths[0].stem, form, *figures)
        met &= plain.solved and ruled.solved and ratio <= _MOST_RULES_RATIO
    return met
