"""What one user has in hand: the study being set up, the run followed and its result."""

import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import pandas as pd
import param

from proxal_studio import SETTINGS, InputError, Result, Study, Workspace

from ..content.names import BASE, element_titles
from ..files.uploads import Uploads
from .messages import as_one_message

INPUTS = ("network", "profiles", "contingencies")
Attempt = tuple[Study | InputError, dict[str, Any]]  # what came of some changes, and those


class Fault(NamedTuple):
    place: str  # the setting, input or part of the page beside which it is shown
    text: str


class Store(param.Parameterized):
    page = param.String("Set up")
    busy = param.String("", doc="What is being worked on in the background.")
    reading = param.Boolean(False, doc="The study is about to be replaced by one from a file.")
    fault: Any = param.Parameter(None)

    study: Any = param.Parameter(None)
    pending: Any = param.Dict({}, doc="Changes that the study refuses so far.")

    runs: Any = param.List([], doc="The summaries of the workspace's runs, newest first.")
    run: Any = param.Parameter(None)
    status = param.String("")
    progress: Any = param.Parameter(None)
    heartbeat = param.Integer(0, doc="Rises at each look at a run that is under way.")
    result: Any = param.Parameter(None)

    analysis: Any = param.Parameter(None)
    analysed: Any = param.Parameter(None, doc="The study and the options that it was asked for.")
    analysing = param.Boolean(False)
    analysis_options: Any = param.Dict({"q_limits": True, "distributed_slack": False})

    period = param.Integer(1)
    contingency = param.String(BASE)
    element = param.String("", doc="The label of the bus, branch or unit that is followed.")
    wanted = param.String("", doc="A view within the page, until its menu has turned to it.")
    compared: Any = param.List([], doc="The names of the runs set side by side.")
    comparing: Any = param.Parameter(None, doc="The result that is set against the baseline.")

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(progress=pd.DataFrame())
        self.workspace = workspace
        self.uploads = Uploads(workspace)
        self.lock = threading.RLock()  # held by whoever changes the page
        self.chosen: dict[str, Any] = {}  # the study's settings that the user set, not a sample
        self._selected_in: Study | None = None  # whose period and contingency are selected

    @property
    def settings(self) -> Mapping[str, Any]:
        """As the widgets show them, refused values included."""
        settings = self.study.settings
        return {name: self.pending.get(name, value) for name, value in settings.items()}

    def open(self, study: Study) -> None:
        self.chosen = {k: value for k, value in self.chosen.items() if study.settings[k] == value}
        self.param.update(study=study, pending={}, fault=None, element=self._element_in(study))

    def edit(self, keep_refused: bool = True, **changes: Any) -> None:
        """A refused change is kept, since changing something else may make it right."""
        outcome = try_changes(self.study, self.pending | changes)
        self.settle(outcome, changes, keep_refused)

    def settle(
        self, outcome: Study | InputError, changes: dict[str, Any], keep_refused: bool
    ) -> None:
        """Takes the changed study, or shows why the changes were refused."""
        if isinstance(outcome, Study):
            self.chosen |= {k: outcome.settings[k] for k in self.pending | changes if k in SETTINGS}
            self.open(outcome)
            return
        fault = self.fault_from(outcome.setting or next(iter(changes)), outcome)
        self.param.update(fault=fault, pending=self.pending | (changes if keep_refused else {}))

    def fault_from(self, place: str, error: Exception) -> Fault:
        return Fault(place, self.uploads.without_folders(str(error)) or type(error).__name__)

    def discard(self) -> None:
        self.open(self.study)

    def select(self, study: Study, period: int, contingency: str) -> None:
        self._selected_in = study
        self.param.update(period=period, contingency=contingency)

    def choose_row(self, row: pd.Series, element: str) -> None:
        """Follows the element of a result's row, and selects its state, where it has them."""
        study, period = self.result.study, row.get("period", row.get("worst_period"))
        with self.changing():
            if period is not None:
                contingency = row.get("contingency", row.get("worst_contingency", BASE))
                self.select(study, int(period), str(contingency))
            if element in element_titles(study.network):
                self.element = element

    def _element_in(self, study: Study) -> str:
        """In another network its label would mean another thing."""
        in_hand = [self.study, self.result and self.result.study]
        return self.element * any(s and s.network.name == study.network.name for s in in_hand)

    def turn_to(self, page: str, view: str) -> None:
        with self.changing():
            self.page = page
            self.wanted = view

    @contextmanager
    def changing(self) -> Iterator[None]:
        with self.lock, as_one_message():
            yield

    def show_result(self, result: Result) -> None:
        """Opens at the base case of the peak, unless the selected state means the same here."""
        study, period, contingency = result.study, self.period, self.contingency
        if self._selected_in is None or not _same_network_and_load(study, self._selected_in):
            period, contingency = int(study.load_curve["load_mw"].idxmax()), BASE
        self._selected_in = study
        self.param.update(
            result=result,
            element=self._element_in(study),
            period=period,
            contingency=contingency if contingency in study.contingencies else BASE,
        )


def _same_network_and_load(one: Study, other: Study) -> bool:
    return one.network.source == other.network.source and one.load_curve.equals(other.load_curve)


def try_changes(study: Study, changes: dict[str, Any]) -> Study | InputError:
    try:
        return study.replace(**changes)
    except InputError as error:
        return error
