"""A result's tables as a download, which passes through memory and so has a largest size."""

from pathlib import Path

from proxal_studio import InputError, Result

from .archives import write_zip

MOST_ROWS = 1_000_000
LONG_HOURS = 24
_OVER_THE_HORIZON = ("windows", "duration_curves", "hours_at_limit", "monthly_totals")
_SHORT_TABLES = (
    "frequency", "states", "dispatch", "storage", "prices", "binding_limits", "contingency_costs",
    "costs", "dropped", "audit", "replay_faults", "not_converged", "moved_set_points",
    "remedial_actions", "unsecured_limits", "unsecured_contingencies", "left_out", "taps", "shunts",
    "redispatch", "curtailment", "energy_by_cause", "out_of_service",
)  # fmt: skip


def is_long(result: Result) -> bool:
    """Whether it is worth summing up over its horizon."""
    study = result.study
    return study.size.periods * study.period_hours > LONG_HOURS or not result.windows.empty


def long_tables(result: Result) -> dict[str, int]:
    """The rows of those that grow with states times elements, counted without building them."""
    network, states = result.study.network, len(result.states)
    return {
        "buses": states * len(network.buses),
        "generators": states * len(network.units),
        "branches": states * len(network.branches),
        "violations": int(result.audit["violations"].sum()),
    }


def too_large(result: Result) -> str:
    """A sentence on the tables that no download holds, if there are any."""
    large = [f"{name} ({n:,} rows)" for name, n in long_tables(result).items() if n > MOST_ROWS]
    if not large:
        return ""
    return (
        f"Too large to download: {', '.join(large)}. "
        "Write them to disk with result.to_parquet(folder) or result.to_csv(folder)."
    )


def write_csv_zip(result: Result, path: Path) -> None:
    def fill(folder: Path) -> None:
        fitting = [name for name, rows in long_tables(result).items() if rows <= MOST_ROWS]
        result.to_csv(folder, [*fitting, *_SHORT_TABLES, *_OVER_THE_HORIZON * is_long(result)])
        if missing := too_large(result):
            (folder / "missing tables.txt").write_text(missing + "\n", encoding="utf-8")

    write_zip(fill, path)


def write_workbook(result: Result, path: Path) -> None:
    if too_large(result):
        raise InputError("This result is too large for a workbook. Download the tables as CSV.")
    result.to_excel(path)
