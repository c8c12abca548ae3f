"""The network as a drawing."""

from dataclasses import dataclass
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
from markupsafe import Markup

from ..style import theme
from .annotation import CHOSEN_URGENCY, annotate
from .figure import Figure, as_map, framed, layer
from .layout import bus_positions

BRANCH_COLOUR = "#9aa7b4"
# With their defaults. An element may have a `colour` too.
LOOKS = {
    "weight": 1.0,  # on its size
    "note": "",  # in its hover tip
    "tag": "",  # written beside it where there is room; by default its label
    "urgency": 0.0,  # above zero, the tag is written at any zoom
    "flow": 0.0,  # positive from its from end, for an arrow
    "edge": "white",
    "dash": "solid",
}


@dataclass(frozen=True)
class Drawing:
    """Frames indexed by label. Buses have x and y, branches their ends, generators their place."""

    buses: pd.DataFrame
    branches: pd.DataFrame
    generators: pd.DataFrame

    @classmethod
    def of(cls, buses: pd.DataFrame, branches: pd.DataFrame, generators: pd.Series) -> "Drawing":
        """From buses' x and y, branches' from_bus and to_bus, and each generator's bus."""
        start = buses.index.get_indexer(pd.Index(branches["from_bus"]))
        end = buses.index.get_indexer(pd.Index(branches["to_bus"]))
        places = bus_positions(buses[["x", "y"]].to_numpy(float), start, end)
        ends = np.hstack([places[start], places[end]])
        ends += np.tile(_parallel_offsets(start, end, places), 2)
        at = buses.index.get_indexer(pd.Index(generators))
        return cls(
            pd.DataFrame(places, buses.index, ["x", "y"]),
            pd.DataFrame(ends, branches.index, ["x0", "y0", "x1", "y1"]),
            pd.DataFrame(places[at] + _ring_offsets(at, ends), generators.index, ["x", "y"]),
        )

    def element_at(self, x: float, y: float, buses: bool = False, past: str = "") -> str | None:
        """The generator or branch that a click was aimed at, or with `buses` the bus.

        A unit can hide its bus, so a click reaches `past` that one.
        """
        size = max(np.ptp(self.buses.to_numpy(), axis=0).max(), 1e-9)
        click = complex(x, y)
        start = (self.branches["x0"] + 1j * self.branches["y0"]).to_numpy()
        along = (self.branches["x1"] + 1j * self.branches["y1"]).to_numpy() - start
        share = ((click - start) * along.conj()).real / np.maximum(np.abs(along) ** 2, 1e-300)
        to_branch = pd.Series(np.abs(start + share.clip(0, 1) * along - click), self.branches.index)
        to_unit = np.hypot(self.generators["x"] - x, self.generators["y"] - y)
        # A generator sits on the ends of branches, so it wins within the width of its mark.
        mark = min(0.015 * size, 0.25 * np.median(np.abs(along))) if len(along) else size
        found = [to_unit.drop(past, errors="ignore") - mark, to_branch]
        if buses:
            found.append(np.hypot(self.buses["x"] - x, self.buses["y"] - y) - mark)
        distances = pd.concat([part for part in found if len(part)] or found[:1])
        return str(distances.idxmin()) if distances.min() < 0.03 * size else None

    def figure(
        self,
        title: str,
        key: Markup,
        buses: pd.DataFrame | None = None,
        branches: pd.DataFrame | None = None,
        generators: pd.DataFrame | None = None,
        detail: str = "",
        chosen: str = "",
    ) -> Figure:
        """The frames give elements any of the columns in LOOKS. `chosen` is highlighted."""
        size = float(np.clip(70 / np.sqrt(len(self.buses)), 3, 11))
        lines = _styled(self.branches, branches, BRANCH_COLOUR, max(1.0, size / 5), chosen)
        dots = _styled(self.buses, buses, theme.MUTED, size, chosen)
        marks = _styled(self.generators, generators, theme.NEUTRAL, size * 1.45, chosen)
        coloured = buses is not None and "colour" in buses
        extras = ["name", "colour", *LOOKS]
        point: dict[str, Any] = {"fill_color": "colour", "size": "weight"}
        layers = [
            layer(
                hv.Segments(lines, ["x0", "y0", "x1", "y1"], extras),
                [("Branch", "@name @note")],
                color="colour",
                line_width="weight",
                line_dash="dash",
                line_cap="butt",
            ),
            layer(
                hv.Points(dots, ["x", "y"], extras),
                [("Bus", "@name @note")],
                line_color=theme.MUTED if coloured else "white",
                line_width=size / 12,
                **point,
            ),
            layer(
                hv.Points(marks, ["x", "y"], extras),
                [("Generator", "@name @note")],
                marker="square",
                line_color="edge",
                line_width=size / 6,
                fill_alpha=0 if coloured else 1,  # or it would hide its bus's colour
                **point,
            ),
        ]
        return Figure(title, framed(layers, "", "", as_map, annotate), key, detail)


def _styled(
    places: pd.DataFrame, styles: pd.DataFrame | None, colour: str, size: float, chosen: str
) -> pd.DataFrame:
    defaults = {**LOOKS, "colour": colour, "tag": places.index.astype(str).to_series(places.index)}
    given = (pd.DataFrame() if styles is None else styles).reindex(places.index)
    looks = {
        name: given[name].where(given[name].notna(), value) if name in given else value
        for name, value in defaults.items()
    }
    styled = places.assign(name=places.index.astype(str), **looks).reset_index(drop=True)
    styled["weight"] = styled["weight"].astype(float) * size
    styled["urgency"] = (
        styled["urgency"].astype(float).mask(styled["name"] == chosen, CHOSEN_URGENCY)
    )
    return styled.sort_values("weight", kind="stable")


def _ring_offsets(at: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Sets the generators of one bus around it, so that each can be seen and picked."""
    sharing = pd.Series(at).groupby(at)
    count = sharing.transform("size").to_numpy()
    angle = 2 * np.pi * sharing.cumcount().to_numpy() / count
    length = np.median(np.hypot(*(ends[:, 2:] - ends[:, :2]).T)) if len(ends) else 1.0
    radius = np.where(count > 1, length * np.minimum(0.045 * count, 0.35), 0.0)
    return np.asarray(radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)]))


def _parallel_offsets(start: np.ndarray, end: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Moves branches between the same two buses sideways, so that each can be seen and picked."""
    pairs = pd.DataFrame({"low": np.minimum(start, end), "high": np.maximum(start, end)})
    twins = pairs.groupby(["low", "high"])["low"]
    lane = (twins.cumcount() - (twins.transform("size") - 1) / 2).to_numpy()
    along = places[pairs["high"]] - places[pairs["low"]]
    length = np.maximum(np.hypot(*along.T), 1e-12)
    gap = 0.08 * np.median(length) if len(length) else 0.0
    return np.asarray(along[:, ::-1] * [-1, 1] * (gap * lane / length)[:, None])
