"""Rolling windows: a distribution grid's year, and a transmission grid's month."""

import copy
import time
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from proxal_studio import Run, Study

from . import measure

_GRID = "1-MV-rural--2-sw"
_STEPS_A_DAY, _DAYS_A_YEAR = 96, 366
_STORES = 8
_MOST_GB = 2.0
_TIMED_STEPS = 400  # of pandapower's time series, before the solve and again after it
_FIRST_OF_JULY = 24 * 182 + 1  # in the hours of 2016
_COLUMNS = ("Periods", "Windows", "Solved", "Iterations", "CPU (s)", "Wall (s)", "Peak (GB)")


def simbench_year(folder: Path, days: int | None) -> bool:
    """Fewer `days` start in April, when wind and sun together push the voltages up."""
    import simbench

    net = simbench.get_simbench_net(_GRID)
    steps = _STEPS_A_DAY * min(days or _DAYS_A_YEAR, _DAYS_A_YEAR)
    first = min(100 * _STEPS_A_DAY, _STEPS_A_DAY * _DAYS_A_YEAR - steps)
    before = _seconds_a_power_flow(net)
    run = measure.solve(_planner_study(net, first, steps).save(folder / "year"), "auto", 1)
    flows = steps * (before + _seconds_a_power_flow(net)) / 2
    measure.header(*_COLUMNS, "Run folder (GB)", "pandapower's power flows (CPU s)")
    measure.row(*_figures(run), round(flows))
    return run.solved and run.peak_gb < _MOST_GB and run.cpu_seconds < flows


def _planner_study(given: Any, first: int, steps: int) -> Study:
    """Wind farms can be curtailed, the largest stores trade, and the transformers' taps move."""
    import pandapower as pp

    net = copy.deepcopy(given)
    wind = net.sgen["type"] == "Wind_MV"
    net.sgen["controllable"] = wind
    net.sgen.loc[wind, ["min_p_mw", "min_q_mvar", "max_q_mvar"]] = 0.0
    net.sgen.loc[wind, "max_p_mw"] = net.sgen["p_mw"]
    trades = net.storage.index.isin(net.storage["max_e_mwh"].nlargest(_STORES).index)
    net.storage["controllable"] = trades
    net.storage.loc[trades, "max_p_mw"] = net.storage["sn_mva"]
    net.trafo["tap_changer_type"] = "Ratio"  # which SimBench leaves blank
    pp.create_poly_cost(net, 0, "ext_grid", 50)
    return Study(
        net,
        profiles=["simbench", {"ext_grid 0 cp1": _hourly_prices().repeat(_STEPS_A_DAY // 24)}],
        first_period=first + 1,
        num_periods=steps,
        window_periods=2 * _STEPS_A_DAY,
        lookahead_periods=_STEPS_A_DAY // 4,
        optimise_taps=True,
        workers=1,
        controls={"trafo 1": {"follows": "trafo 0"}},  # the two work in parallel
    )


def _hourly_prices() -> np.ndarray:
    """Dear in the morning and the evening and in winter, with seeded noise."""
    hour = np.arange(24 * _DAYS_A_YEAR)
    daily = 20 * np.cos(2 * np.pi * (hour - 7.5) / 12)
    seasonal = 10 * np.cos(2 * np.pi * hour / len(hour))
    return (60 + daily + seasonal + np.random.default_rng(0).normal(0, 8, len(hour))).round(2)


def _seconds_a_power_flow(given: Any) -> float:
    """`run_timeseries` as SimBench sets it up, less its start, on steps from all over the year."""
    import simbench
    from pandapower.timeseries import OutputWriter, run_timeseries

    net = copy.deepcopy(given)
    powers = simbench.get_absolute_values(net, profiles_instead_of_study_cases=True)
    simbench.apply_const_controllers(net, powers)
    firsts = np.linspace(0, _STEPS_A_DAY * (_DAYS_A_YEAR - 2), 4).astype(int)

    def seconds(count: int) -> float:
        steps = (firsts[:, None] + np.arange(count // len(firsts))).ravel().tolist()
        OutputWriter(net, steps)  # voltages and line loadings, in memory
        started = time.process_time()
        run_timeseries(net, steps, verbose=False)
        return time.process_time() - started

    few = len(firsts)
    seconds(few)  # compiles its kernels
    return (seconds(few + _TIMED_STEPS) - seconds(few)) / _TIMED_STEPS


def texas_month(folder: Path, files: list[Path] | None, days: int | None) -> bool:
    """July, with the hourly loads of each area that come with case_ACTIVSg2000.

    In every other month the load falls below the least that its generators can give.
    """
    if not files:
        print("Not run: name case_ACTIVSg2000.m and scenarios_ACTIVSg2000.m with --texas.")
        return True
    case, loads = (str(path.resolve()) for path in files)
    periods = {"first_period": _FIRST_OF_JULY, "num_periods": 24 * (days or 31)}
    periods |= {"window_periods": 8, "lookahead_periods": 2}
    model = {"ramp_scale": 0.2, "overload_price": 1000.0}  # one branch cannot be held at night
    study = {"network": case, "profiles": loads, "periods": periods, "model": model}
    (path := folder / "month.toml").write_text(tomli_w.dumps(study))
    run = measure.solve(path, "auto", 1)
    measure.header(*_COLUMNS, "Run folder (GB)")
    measure.row(*_figures(run))
    return run.solved and run.peak_gb < _MOST_GB


def _figures(run: measure.Measured) -> tuple[object, ...]:
    stored = Run(run.summary["run"])
    windows = stored.result().windows
    solved = int(windows["status"].isin(["optimal", "relaxed"]).sum())
    size = sum(path.stat().st_size for path in stored.folder.rglob("*")) / 1e9
    counts = (run.summary["periods"], len(windows), solved, run.summary["iterations"])
    return (*counts, round(run.cpu_seconds), round(run.wall_seconds), run.peak_gb, size)
