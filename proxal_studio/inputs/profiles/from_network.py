"""The profiles that a pandapower net carries: SimBench's, and those of its controllers."""

import numpy as np

from ...errors import InputError
from ...network import Finding
from ..context import Context
from ..files.frames import frame_table
from .model import Profiles, TableFile
from .times.columns import order_cells
from .times.titles import TimeTitle


def simbench_profiles(context: Context) -> Profiles:
    factors = context.network.profiles
    if factors.empty:
        raise InputError('profiles = "simbench" needs a network with SimBench profiles.')
    source, texts = "the SimBench profiles", [str(time) for time in factors.index]
    values = np.empty((len(texts), 0))
    if texts[0].isdigit():
        return Profiles(source, (), values, with_network=True)
    ordered = order_cells(
        {"moment": texts},
        {"moment": TimeTitle("time", "start")},
        np.zeros(len(texts), bool),
        lambda row: f"{source}, row {row + 1}",
        {**context.settings, "date_order": "day_first"},
    )
    if (np.diff(ordered.order) != 1).any():
        raise InputError(f"{source} are not in order of time.")
    findings = tuple(Finding("info", "profiles", note) for note in ordered.notes)
    return Profiles(
        source, (), values, ordered.timeline, findings, ordered.flaws, with_network=True
    )


def controller_table(context: Context) -> TableFile:
    """Each time step of the data sources is a period."""
    frame, name = context.network.controlled, "the net's controllers"
    if frame.empty:
        raise InputError(
            'profiles = "controllers" needs a pandapower net with a ConstControl in service that '
            "sets a power from a DFData."
        )
    key = "period" if frame.index.dtype.kind == "i" else "start"
    return TableFile(name, [frame_table(frame.rename_axis(key), name)], [])
