"""One HTML file that holds a result, its plots and all that it needs to show them."""

import platform
from importlib import metadata
from pathlib import Path

import pandas as pd
from markupsafe import Markup

from proxal_studio import SETTINGS, Result, Study

from .content import figures, heat_maps, horizon, maps, operation, passages, positions, security
from .content.document import Plots, write_document
from .content.names import BASE
from .files import tables
from .plots import convergence
from .style import markup

PACKAGES = (
    "proxal-studio",
    "numpy",
    "scipy",
    "numba",
    "pandas",
    "pandapower",
    "cyipopt-wheels",
    "cyipopt",
    "mpi4py",
)
MOST_LIMITS_OF_A_KIND = 5
MOST_VIOLATIONS_READ = 100_000


def write_report(result: Result, path: str | Path) -> Path:
    """Writes the report, which opens with the network off and prints on A4 or Letter."""
    plots = Plots()
    study, sections = result.study, _sections(result, plots)
    return write_document(path, study.name, study.description, sections, plots)


def _heat(states: heat_maps.StateMap, plot: Plots) -> Markup:
    return plot(states.figure(), 70 + 15 * max(len(states.heat.values.columns), 3))


def _sections(result: Result, plot: Plots) -> dict[str, list[Markup]]:
    study, check = result.study, result.study.check()
    return {
        "Findings": _findings(result),
        "Dispatch": _dispatch(result, plot),
        "Totals": _totals(result, plot),
        "Security": _security(result, plot),
        "Prices and limits": _prices(result, plot),
        "Audit": _audit(result),
        "Convergence": _convergence(result, plot),
        "Inputs": [
            passages.inputs(check),
            plot(maps.network_overview(study), 340),
            *_inputs(study),
        ],
        "Data check": [passages.findings(check)],
        "Settings": [_settings(study)],
        "Versions": [passages.facts(_versions())],
    }


def _titled(
    study: Study, title: str, table: pd.DataFrame, most: int = 25, detail: str = ""
) -> list[Markup]:
    return [passages.titled(title, table, most, detail, study.network)] if len(table) else []


def _findings(result: Result) -> list[Markup]:
    parts = [passages.headline(result)]
    advice = [part for part in (result.security, result.explanation) if part]
    if explanation := result.explanation:
        parts.append(passages.explanation(result))
        if result.unsecured_limits.empty:  # which ranks the same faults by their cost
            parts += _titled(result.study, "Limits at fault", explanation.faults)
    steps = [(step.label, step.reason) for part in advice for step in part.next_steps]
    parts.append(passages.to_act_on(result, 5))
    parts += _titled(result.study, "Next steps", pd.DataFrame(steps, columns=["step", "why"]))
    return [*parts, passages.notes(result)]


def _dispatch(result: Result, plot: Plots) -> list[Markup]:
    parts = [plot(figures.generation(result.study, result.dispatch), 280)]
    if len(result.storage):
        parts += [plot(figure, 190) for figure in figures.storage(result)]
    if positions.has_positions(result):
        parts += [plot(figure, 190) for figure in positions.position_figures(result).values()]
        parts.append(positions.movement_table(result))
    if len(result.energy_by_cause):
        parts.append(plot(operation.energy_by_cause(result), 200))
    parts += [
        passages.titled(title, rows, 15, network=result.study.network) + markup.note(about)
        for title, about, rows in operation.listings(result)
    ]
    return [*parts, markup.heading("Costs"), passages.costs(result, 15)]


def _totals(result: Result, plot: Plots) -> list[Markup]:
    if not tables.is_long(result):
        return []
    study, months = result.study, horizon.months(result)
    energies = [name for name in months if name.endswith("_mwh")]
    unsolved = horizon.windows(result).query("status not in ['optimal', 'relaxed']")
    return [
        *_titled(study, "By month", months.drop(columns=energies), len(months)),
        *_titled(study, "Energy by month", months[["month", *energies]], len(months)),
        *_titled(study, "Hours at the limit", horizon.limits(result), 15),
        *_titled(study, "Rolling windows without a solution", unsolved, 15),
        *(plot(horizon.duration_curve(result, t), 210) for t in horizon.curve_titles(result)),
    ]


def _security(result: Result, plot: Plots) -> list[Markup]:
    parts = [
        passages.titled(title, rows, 15, network=result.study.network) + markup.note(about)
        for title, about, rows in security.listings(result)
    ]
    rated = result.states["max_loading_percent"].notna().any()
    if result.states["deviation_hz"].any():
        parts.append(plot(figures.frequency(result.study, result.states)))
    state = int(result.study.load_curve["load_mw"].idxmax()), BASE
    if rated:
        worst = result.states.loc[result.states["max_loading_percent"].idxmax()]
        state = int(worst["period"]), str(worst["contingency"])
        parts.append(_heat(heat_maps.loading_by_branch(result), plot))
    parts.append(plot(maps.network_state(result, *state, "Loading" if rated else "Voltage"), 440))
    parts.append(_heat(heat_maps.voltage_by_bus(result), plot))
    return parts + _titled(result.study, "Cut off by outages", result.dropped)


def _prices(result: Result, plot: Plots) -> list[Markup]:
    if result.prices.empty:
        return []
    each_once = result.binding_limits.drop_duplicates(["kind", "element"])
    highest = each_once.groupby("kind", observed=True).head(MOST_LIMITS_OF_A_KIND)
    detail = f"the highest shadow prices of each kind, of {len(result.binding_limits):,} in all"
    return [
        plot(figures.price_range(result), 210),
        *_titled(result.study, "Binding limits", highest, len(highest), detail),
        *_titled(result.study, "What each contingency costs", result.contingency_costs, 15),
    ]


def _audit(result: Result) -> list[Markup]:
    about = markup.note("Every balance, limit and link, recomputed from the returned numbers.")
    parts = [about, passages.audit(result)]
    if (count := tables.long_tables(result)["violations"]) > MOST_VIOLATIONS_READ:
        return [*parts, markup.note(f"The {count:,} violations are too many to list one by one.")]
    return [*parts, *_titled(result.study, "Worst violations", result.violations, 15)]


def _convergence(result: Result, plot: Plots) -> list[Markup]:
    if result.progress.empty:
        return []
    details = figures.method_details(result.progress).values()
    residuals = plot(convergence.residuals(result.progress), 260)
    return [residuals, passages.rounds(result.progress), *(plot(f, 170) for f in details)]


def _inputs(study: Study) -> list[Markup]:
    columns = ["name", "bus", "min_p_mw", "max_p_mw", "ramp_mw", "droop", "cp1", "cp2"]
    costs = {"cp1": "linear cost_per_mwh", "cp2": "quadratic cost"}
    units = study.generators[columns].astype({"bus": str}).rename(columns=costs).reset_index()
    outages = study.outages[["elements", "included", "splits"]].reset_index()
    listed = {
        "Edits": study.edits[["description"]].reset_index(),
        "Generators": units,
        "Contingencies": outages,
    }
    return [part for title, rows in listed.items() for part in _titled(study, title, rows, 60)]


def _settings(study: Study) -> Markup:
    """Those that apply. Values that differ from their defaults are bold."""
    rows = []
    for name, setting in SETTINGS.items():
        value = study.settings[name]
        changed = value != setting.default
        if setting.applies(study.settings) and (
            changed or setting.section in ("model", "algorithm")
        ):
            text = markup.setting_text(setting, value)
            unit = setting.unit if value is not None else ""
            rows.append(
                (setting.label, Markup("<b>{}</b>").format(text) if changed else text, unit, name)
            )
    table = pd.DataFrame(rows, columns=["setting", "value", "unit", "in a study file"])
    return markup.note("Bold values differ from the defaults.") + markup.table(table, len(table))


def _versions() -> dict[str, object]:
    found: dict[str, object] = {}
    for package in PACKAGES:
        for installed in metadata.distributions(name=package):
            found.setdefault(package, installed.version)
    return found | {"Python": platform.python_version(), "System": platform.system()}
