"""How a solve went, from its progress table: one row an iteration."""

import holoviews as hv
import numpy as np
import pandas as pd

from ..style import theme
from .figure import Figure, framed, layer, whole_numbers
from .lines import line_figure

FLOOR = 1e-3  # of the tolerance: smaller residuals, and zeros, would only stretch the axis
RESIDUALS = {
    "ramp_true": ("Ramp residual", theme.BLUE, "solid"),
    "ramp_penalised": ("Ramp residual with slack", theme.SKY, "dashed"),
    "contingency_true": ("Contingency residual", theme.VERMILION, "solid"),
    "contingency_penalised": ("Contingency residual with slack", theme.ORANGE, "dashed"),
    "dual": ("Dual", theme.GREEN, "solid"),
    "network": ("Network", theme.PURPLE, "solid"),
    "tolerance": ("Tolerance", theme.INK, "dotted"),
}
PENALTIES = {
    "rho_t": ("rho_t", theme.BLUE, "solid"),
    "rho_c": ("rho_c", theme.VERMILION, "solid"),
    "tau": ("tau", theme.GREEN, "solid"),
    "theta_t": ("theta_t", theme.SKY, "dashed"),
    "theta_c": ("theta_c", theme.ORANGE, "dashed"),
}
BARRIER = {"barrier": ("Barrier", theme.BLUE, "solid")}


def _by_iteration(progress: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """A round of screening reports on states that were not optimised, and is no iteration."""
    if "stage" in progress:
        progress = progress[progress["stage"] != "screening"]
    table = progress.reindex(columns=["iteration", *columns]).astype(float)
    return table.set_index("iteration").replace([np.inf, -np.inf], np.nan)


def _on_log_scale(
    title: str,
    unit: str,
    progress: pd.DataFrame,
    series: dict[str, tuple[str, str, str]],
    floor: float = 0.0,
) -> Figure:
    values = _by_iteration(progress, list(series))
    values = values.loc[:, (values > 0).any()]
    detail = f"drawn down to {floor:.0e}" if (values < floor).any(axis=None) else ""
    values = values.clip(lower=floor).replace(0.0, np.nan)
    looks = {series[column][0]: series[column][1:] for column in values.columns}
    values.columns = pd.Index(list(looks))
    return line_figure(title, values, "Iteration", unit, looks, detail, logy=True)


def residuals(progress: pd.DataFrame) -> Figure:
    floor = FLOOR * progress["tolerance"].min()
    return _on_log_scale("Residuals", "Largest residual (per unit)", progress, RESIDUALS, floor)


def penalties(progress: pd.DataFrame) -> Figure:
    return _on_log_scale("Rho, tau and theta", "Weight (currency/MW²)", progress, PENALTIES)


def barrier(progress: pd.DataFrame) -> Figure:
    return _on_log_scale("Barrier parameter", "Barrier (scaled cost)", progress, BARRIER)


def objective(progress: pd.DataFrame) -> Figure:
    names = {"generation_cost": "Generation cost", "lagrangian": "Augmented Lagrangian"}
    values = _by_iteration(progress, list(names)).rename(columns=names).dropna(axis=1, how="all")
    title = "Cost and augmented Lagrangian" if len(values.columns) > 1 else "Generation cost"
    return line_figure(title, values, "Iteration", "Cost (currency)")


def busy_time(seconds: pd.Series) -> Figure:
    """`seconds` holds each rank's total, by rank."""
    rank = seconds.index.to_numpy(float)
    bars = hv.Rectangles(
        (rank - 0.35, np.zeros(len(rank)), rank + 0.35, seconds.to_numpy(float), rank),
        vdims=["rank"],
    )
    tooltips = [("Rank", "@rank"), ("Busy (s)", "@top{0.00}")]
    drawn = layer(bars, tooltips, fill_color=theme.BLUE, line_color=None)
    uneven = len(seconds) > 1 and seconds.max() > 0
    detail = f"the average is {seconds.mean() / seconds.max():.0%} of the busiest" if uneven else ""
    plot = framed([drawn], "Rank", "Busy time (s)", whole_numbers)
    return Figure("Busy time by rank", plot, detail=detail)
