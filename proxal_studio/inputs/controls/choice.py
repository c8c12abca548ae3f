"""The taps and shunts that a study optimises, and the solver's record of them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError, list_some
from ...network import Finding, Network
from ...network.tables import TAP_STEPS, TAPS, stack_tables
from ...network.taps import ADMITTANCES
from ...solver.data.taps import NO_BRANCH, TapPart, Taps
from ..context import blame
from .ranges import stated_range
from .reading import ByLabel

_FOR_CONTINUOUS = {"optimise", "responds"}
_NO_RANGE = (
    "A pandapower transformer needs tap_min, tap_max, tap_side, tap_changer_type and the size of a "
    "step, and a PSS/E one COD, RMA and RMI. Otherwise give it min_ratio and max_ratio in controls."
)


@dataclass(frozen=True, eq=False)
class ControlChoice:
    """`stepped` has the columns of `Network.taps`, with each one's range as the study narrows it,
    and `is_shunt`, `responds`, `move_price`, `initial_position` and `tap`, its place in `Taps`.
    """

    given: ByLabel
    network: Network
    stepped: pd.DataFrame
    steps: pd.DataFrame
    continuous: pd.DataFrame  # rows of `Network.shunts`, with `responds`
    settings: Mapping[str, Any]

    @cached_property
    def leaders(self) -> pd.DataFrame:
        """The rows that stand for the solver's taps, in order. The others follow one of them."""
        return self.stepped[self.stepped["leader"] == self.stepped.index]

    @cached_property
    def taps(self) -> Taps:
        if (own := self.leaders).empty:
            return Taps()
        lowest, highest = (own[f"{side}_position"].to_numpy() for side in ("min", "max"))
        return Taps.of(
            list(self._parts()),
            start=np.clip(own["position"].to_numpy(), lowest, highest) - lowest,
            before=own["initial_position"].to_numpy() - lowest,
            price=self.stepped.groupby("tap")["move_price"].sum().to_numpy(),
            responds=own["responds"].to_numpy(bool),
            whole_steps=self.settings["whole_steps"],
        )

    def _parts(self) -> Iterator[TapPart]:
        network, shunts = self.network, self.network.shunts
        setting = (shunts["g_mw"] + 1j * shunts["b_mvar"]) / network.base_mva
        for (label, branch), rows in self.steps.groupby(["tap", "branch"], sort=False):
            y, owner = rows[ADMITTANCES].to_numpy(), self.stepped["tap"][label]
            if branch:
                yield TapPart(owner, network.branches.index.get_indexer([branch])[0], 0, y)
            else:
                node = network.buses["node"][self.stepped["bus"][label]]
                yield TapPart(owner, NO_BRANCH, node, y - [setting.get(label, 0), 0, 0, 0])

    def without_stale_findings(self, network: Network) -> Network:
        """A reader says that taps and shunts stay as given."""
        is_shunt = self.stepped["is_shunt"]
        stale = {"taps": not is_shunt.all(), "shunts": is_shunt.any() or len(self.continuous)}
        findings = tuple(finding for finding in network.findings if not stale.get(finding.topic))
        return network if findings == network.findings else replace(network, findings=findings)

    @property
    def findings(self) -> Iterator[Finding]:
        is_shunt = self.stepped["is_shunt"]
        taps, shunts = self.stepped.index[~is_shunt], self.stepped.index[is_shunt]
        for kind, labels in (("taps", [*taps]), ("shunts", [*shunts, *self.continuous.index])):
            if labels:
                text = f"These {kind} are chosen in each period: {list_some(labels)}."
                yield Finding("info", "controls", text)
            elif self.settings[f"optimise_{kind}"]:
                text = f"optimise_{kind} is on, but none of the network's {kind} may move."
                yield Finding("warning", "controls", text + f" {_NO_RANGE}" * (kind == "taps"))


def choose_controls(network: Network, given: ByLabel, settings: Mapping[str, Any]) -> ControlChoice:
    """What is named but out of service is passed over, as the settings pass it over."""
    used = {label: fields for label, fields in given.items() if label not in network.inactive.index}
    taps, steps = _with_stated_ranges(network, used)
    is_shunt = taps.index.isin(steps["tap"][steps["branch"] == ""])
    taps = taps.assign(is_shunt=is_shunt, initial_position=taps["position"], leader=taps.index)
    taps = _chosen(taps.assign(move_price=float(settings["move_price"] or 0)), used, settings)
    for label in taps.index.intersection(list(used)):
        with blame(f"controls, {label}"):
            _apply(taps, label, used[label])
    for label in taps.index[taps["leader"] != taps.index]:
        with blame(f"controls, {label}"):
            _check_leader(taps, label)
    taps["tap"] = taps.index[taps["leader"] == taps.index].get_indexer(pd.Index(taps["leader"]))
    ranges = taps.reindex(steps["tap"])[["min_position", "max_position"]].to_numpy(float)
    steps = steps[(steps["position"] >= ranges[:, 0]) & (steps["position"] <= ranges[:, 1])]
    _check_one_tap_a_branch(steps)
    if len(taps) and settings["method"] == "proxal":
        cause = f"cannot choose what moves in steps ({list_some(list(taps.index))})"
        raise InputError(f'The method "proxal" {cause}: use another method.', setting="method")
    shunts = network.shunts[network.shunts["continuous"]].assign(is_shunt=True)
    shunts = _chosen(shunts[shunts["max_b_mvar"] > shunts["min_b_mvar"]], used, settings)
    return ControlChoice(given, network, taps, steps, shunts, settings)


def _with_stated_ranges(network: Network, given: ByLabel) -> tuple[pd.DataFrame, pd.DataFrame]:
    stated, continuous = {}, network.shunts.index[network.shunts["continuous"]]
    for label, fields in given.items():
        with blame(f"controls, {label}"):
            if label in continuous:
                if extra := sorted(fields.keys() - _FOR_CONTINUOUS):
                    raise InputError(f"this shunt is continuous, so {extra[0]} does not apply.")
            elif rows := stated_range(network, label, fields):
                stated[label] = rows
            elif label not in network.taps.index and fields.get("optimise", True):
                raise InputError(f"it has no range to move in. {_NO_RANGE}")
    taps, steps = network.taps, network.tap_steps
    own = taps[~taps.index.isin(list(stated))], steps[~steps["tap"].isin(list(stated))]
    tables = list(zip(own, *stated.values(), strict=True))
    return stack_tables(TAPS, tables[0]), stack_tables(TAP_STEPS, tables[1])


def _chosen(table: pd.DataFrame, given: ByLabel, settings: Mapping[str, Any]) -> pd.DataFrame:
    def by_kind(pattern: str) -> np.ndarray:
        return np.where(
            table["is_shunt"], *(settings[pattern.format(k)] for k in ("shunts", "taps"))
        )

    def own(key: str, named: Any, defaults: Any) -> np.ndarray:
        pairs = zip(table.index, defaults, strict=True)
        values = [given[n].get(key, named or usual) if n in given else usual for n, usual in pairs]
        return np.array(values, bool)

    chosen = own("optimise", True, by_kind("optimise_{}") & ~table["locked"])
    return table.assign(responds=own("responds", False, by_kind("{}_respond")))[chosen].copy()


def _apply(taps: pd.DataFrame, label: str, fields: Mapping[str, Any]) -> None:
    lowest, highest = taps["min_position"][label], taps["max_position"][label]
    low, high = fields.get("min_position", lowest), fields.get("max_position", highest)
    if not lowest <= low < high <= highest:
        raise InputError(
            f"min_position and max_position must leave two or more of its positions, which are "
            f"{lowest} to {highest}."
        )
    if not lowest <= fields.get("initial_position", lowest) <= highest:
        raise InputError(f"initial_position must be from {lowest} to {highest}.")
    for key in fields.keys() & {"min_position", "max_position", "move_price", "initial_position"}:
        taps.loc[label, key] = fields[key]
    taps.loc[label, "leader"] = fields.get("follows", label)


def _check_leader(taps: pd.DataFrame, label: str) -> None:
    leader, ranges = taps["leader"][label], ["min_position", "max_position"]
    if leader not in taps.index or taps["leader"][leader] != leader:
        raise InputError(
            f"it can follow only one that is optimised and follows none, not {leader}."
        )
    if (taps.loc[label, ranges] != taps.loc[leader, ranges]).any():
        raise InputError(f"its range of positions is not that of {leader}, which it follows.")
    taps.loc[label, ["responds", "initial_position"]] = taps.loc[
        leader, ["responds", "initial_position"]
    ]


def _check_one_tap_a_branch(steps: pd.DataFrame) -> None:
    pairs = steps[steps["branch"] != ""].drop_duplicates(["tap", "branch"])
    if len(twice := pairs[pairs.duplicated("branch", keep=False)]):
        branch = twice["branch"].iloc[0]
        both = list_some(list(twice["tap"][twice["branch"] == branch]))
        raise InputError(
            f"controls: {both} each change the impedance of {branch}, so only one can be "
            "optimised. Give the others optimise = false."
        )
