"""What one user has in hand: the study being set up, the run followed and its result."""

import threading
from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd
import param

from proxal_studio import InputError, Result, Study, Workspace

from ..content.names import BASE

INPUTS = ("network", "profiles", "contingencies")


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

    period = param.Integer(1)
    contingency = param.String(BASE)
    compared: Any = param.List([], doc="The names of the runs set side by side.")

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(progress=pd.DataFrame())
        self.workspace = workspace
        self.lock = threading.RLock()  # held by whoever changes the page
        self.chosen: dict[str, Any] = {}  # what the user set, as opposed to a sample

    @property
    def settings(self) -> Mapping[str, Any]:
        """As the widgets show them, refused values included."""
        settings = self.study.settings
        return {name: self.pending.get(name, value) for name, value in settings.items()}

    def open(self, study: Study) -> None:
        self.param.update(study=study, pending={}, fault=None)

    def edit(self, keep_refused: bool = True, **changes: Any) -> None:
        """A refused change is kept, since changing something else may make it right."""
        self.chosen |= changes
        outcome = try_changes(self.study, self.pending | changes)
        self.settle(outcome, changes, keep_refused)

    def settle(
        self, outcome: Study | InputError, changes: dict[str, Any], keep_refused: bool
    ) -> None:
        """Takes the changed study, or shows why the changes were refused."""
        if isinstance(outcome, Study):
            self.open(outcome)
            return
        fault = Fault(outcome.setting or next(iter(changes)), str(outcome))
        self.param.update(fault=fault, pending=self.pending | (changes if keep_refused else {}))

    def discard(self) -> None:
        self.chosen = {k: value for k, value in self.chosen.items() if k not in self.pending}
        self.open(self.study)

    def show_result(self, result: Result) -> None:
        study = result.study
        peak = int(study.load_curve["load_mw"].idxmax())
        self.param.update(
            result=result,
            period=self.period if 1 < self.period <= len(study.periods) else peak,
            contingency=self.contingency if self.contingency in study.contingencies else BASE,
        )


def try_changes(study: Study, changes: dict[str, Any]) -> Study | InputError:
    try:
        return study.replace(**changes)
    except InputError as error:
        return error
