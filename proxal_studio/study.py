"""The front door: a study and its run. Each makes the other, so they share a module."""

from collections.abc import Iterable, Mapping
from copy import deepcopy
from functools import cached_property
from os import PathLike
from pathlib import Path
from threading import Event
from types import MappingProxyType
from typing import Any

import pandas as pd

from .analysis import ContingencyAnalysis
from .checks.data_check import DataCheck, check_study
from .execution.claim import Staffing, claim_again
from .execution.folder import RunState
from .execution.launch import enqueue, solve_study, start_study
from .execution.live import LiveTables
from .execution.record import RunRecord, read_solution
from .front_end import front_end
from .inputs import overview, saving
from .inputs.assembly import assemble
from .inputs.catalogue import find_elements
from .inputs.context import Location, blame
from .inputs.contingencies.selection import without_contingencies
from .inputs.edits.wording import edit_table
from .inputs.generators.units import generator_table
from .inputs.opening import open_stored, open_study
from .inputs.parts import Parts, same_inputs
from .inputs.profiles.preview import preview, profile_files
from .inputs.profiles.sources import kept_profiles
from .inputs.recommended import recommended_settings
from .inputs.refitting import refit
from .inputs.study_size import StudySize
from .inputs.sweeps import swept_name, with_number
from .network import Network
from .results import Element, Result
from .results.element import stated_element
from .results.warm_start import warm_start
from .settings import SETTINGS


class Study:
    """A problem to solve. It never changes: `replace` gives a new one.

    Args:
        network: A pandapower net, a PYPOWER `ppc`, "pandapower:NAME", a network's file, files or
            folder, or a Network.
        edits: Changes to the grid, as [{"action": "add_battery", "bus": 5, "max_p_mw": 20}].
        load_factors: One factor on all fixed loads for each period.
        profiles: A CSV, Excel or ProxAL file, a DataFrame, a list of these, "simbench" or
            "controllers".
        profile_columns: What the columns of a table mean, as {"System MW": "shape"}.
        profile_filter: Which rows of a table to read, as {"zone": "North"}.
        contingencies: A list such as ["line 2", "trafo 0 + gen 1"], "n-1", or a file.
        generators: Changes by generator, as {"gen 1": {"droop": 0.05}}, a DataFrame or a file.
        controls: Taps and shunts to optimise, as {"trafo 0": {"move_price": 2}} or a list of names.
        name: A title for runs and reports. By default, the network's name.
        description: A few sentences on what is studied.
        **settings: Any of `SETTINGS`.

    Attributes:
        parts: What the package's own stages read. With `from_parts`, it is not public.

    Raises:
        InputError: For any input that cannot be used.
    """

    def __init__(
        self,
        network: Any,
        *,
        edits: Any = None,
        load_factors: Any = None,
        profiles: Any = None,
        profile_columns: Any = None,
        profile_filter: Any = None,
        contingencies: Any = None,
        generators: Any = None,
        controls: Any = None,
        name: str | None = None,
        description: str | None = None,
        **settings: Any,
    ) -> None:
        arguments = {
            "network": network,
            "edits": edits,
            "load_factors": load_factors,
            "profiles": profiles,
            "profile_columns": profile_columns,
            "profile_filter": profile_filter,
            "contingencies": contingencies,
            "generators": generators,
            "controls": controls,
            "name": name,
            "description": description,
        }
        self.parts = assemble(arguments | settings, Location())

    @classmethod
    def from_file(
        cls, path: str | PathLike[str], root: str | PathLike[str] | None = None, **changes: Any
    ) -> "Study":
        """Open a study file, a sample by its name, or a network file as one period.

        With `root`, no file outside that folder is read, whatever the study names.
        `changes` take the place of the file's own values.
        """
        return cls.from_parts(open_study(path, None if root is None else Path(root), changes))

    @classmethod
    def from_parts(cls, parts: Parts) -> "Study":
        study = cls.__new__(cls)
        study.parts = parts
        return study

    def replace(self, **changes: Any) -> "Study":
        """A study with some arguments or settings changed. None restores a default.

        New `load_factors` take the place of the profiles, and new `profiles` of the load factors,
        unless both are given. New `profiles` are read with the same columns and filter.
        """
        parts = self.parts
        kept = {
            "network": parts.unedited,
            "edits": parts.network.edits,
            "load_factors": parts.load_factors,
            "contingencies": parts.listed,
            "generators": parts.changes,
            "controls": parts.controls.given,
            "name": parts.title,
            "description": parts.description,
        }
        if changes.get("profiles") is not None:
            kept["load_factors"] = None
        kept |= kept_profiles(parts.profiles, parts.settings, changes)
        return Study(**{**kept, **self.settings, **changes})

    def without(self, contingencies: str | Iterable[str]) -> "Study":
        """A study with these contingencies left out and the others kept."""
        names = [contingencies] if isinstance(contingencies, str) else list(contingencies)
        with blame(setting="contingencies"):
            listed = without_contingencies(self.parts.studied, names)
        return self.replace(contingencies=listed, num_ctgs=None)

    def with_network(self, network: Any) -> "tuple[Study, tuple[str, ...]]":
        """The study on a new version of its network, with the inputs that still fit.

        It comes with sentences on what was dropped, and on labels that have changed.
        """
        parts, sentences = refit(self.parts, network)
        return Study.from_parts(parts), sentences

    def sweep(self, number: str, values: Iterable[float]) -> "list[Study]":
        """A study for each value of one number, named after it.

        Args:
            number: A setting, or as in "gen 1: cp1", "line 2: rating_mva", "edit 1: max_p_mw".
        """
        changes = ((value, with_number(self.parts, number, value)) for value in values)
        return [self.replace(name=swept_name(self.name, number, v), **c) for v, c in changes]

    def preview_profiles(self, profiles: Any = None) -> pd.DataFrame:
        """A row for each column of these tables, by default of its own, whatever they hold.

        It has the file, title, key (for `profile_columns`), own_meaning (empty if the title has
        none), the meaning and filter that this study gives it, its first cells, and its values.
        """
        with blame(setting="profiles"):
            return preview(profiles, self.parts.profiles, self.parts.context)

    def save(self, folder: str | PathLike[str], overwrite: bool = False) -> Path:
        """Write study.toml and its inputs, and return the path of study.toml.

        Files that are there with other content are replaced only with `overwrite`.
        """
        files = saving.study_files(self.parts)
        saving.write_files(files, Path(folder), overwrite)
        return Path(folder) / saving.STUDY_FILE

    @property
    def name(self) -> str:
        """The title of its runs and reports."""
        return self.parts.name

    @property
    def description(self) -> str:
        """As given, or empty."""
        return self.parts.description

    @property
    def network(self) -> Network:
        """The network with the study's edits made, and its default limits filled in."""
        return self.parts.network

    @property
    def settings(self) -> Mapping[str, Any]:
        """Every setting's value. None means unset."""
        return MappingProxyType(self.parts.settings)

    @property
    def recommended_settings(self) -> dict[str, Any]:
        """Changes for `replace`: held voltages, saturating droop, default flow and voltage limits,
        and a `weight_constr_infeas` that fits the prices.
        """
        return recommended_settings(self.parts)

    @property
    def inputs(self) -> dict[str, Any]:
        """Edits, load factors, profiles, contingencies, generators and controls, for `replace`."""
        parts = self.parts
        return {
            "edits": deepcopy(list(parts.network.edits)),
            "load_factors": None if parts.load_factors is None else list(parts.load_factors),
            "profiles": parts.profiles,
            "contingencies": [saving.contingency_argument(e) for e in parts.listed.entries],
            "generators": deepcopy(parts.overrides),
            "controls": deepcopy(parts.controls.given),
        }

    @property
    def edits(self) -> pd.DataFrame:
        """By edit from 1: its `action`, the `element` that it adds or changes, a `description`."""
        return edit_table(self.parts.network)

    @property
    def profile_files(self) -> tuple[Any, ...]:
        """Its profiles as they were loaded, each with a `name`. `profiles` takes a list of them."""
        return profile_files(self.parts.profiles)

    @property
    def period_hours(self) -> float:
        """The length of a period: the setting, or else the timestamps' step, or else 1."""
        return self.parts.window.hours

    @property
    def periods(self) -> pd.DataFrame:
        """By period from 1: `time` (NaT without timestamps) and a `label` for axes."""
        return self.parts.window.table()

    @property
    def load_curve(self) -> pd.DataFrame:
        """By period: fixed load, fixed generation and the capacity that can be dispatched."""
        return overview.load_curve(self.parts)

    @property
    def generators(self) -> pd.DataFrame:
        """Limits, ramps, droops and costs in effect, in each element's own sign convention."""
        return generator_table(self.parts.units)

    @property
    def contingencies(self) -> tuple[str, ...]:
        """The names of the contingencies that are studied, in order."""
        return self.parts.contingencies

    @property
    def outages(self) -> pd.DataFrame:
        """Every contingency asked for: whether it is studied, and what it cuts off."""
        return overview.outage_table(self.parts)

    @property
    def candidate_outages(self) -> pd.DataFrame:
        """Every branch and unit, and what its loss would cut off."""
        return self._candidate_outages.copy()

    @property
    def size(self) -> StudySize:
        """How large the problem is, and the memory that a solve is estimated to need."""
        return self.parts.size

    def find(self, text: str = "") -> pd.DataFrame:
        """The buses, branches and units that match, best first: element, kind, name, where."""
        return find_elements(self.parts, text)

    def element(self, name: str) -> Element:
        """One bus, branch or unit, by its label or name, with its data."""
        return stated_element(self.parts, name)

    def check(self) -> DataCheck:
        """What can move, what was assumed, and what plainly cannot work."""
        return check_study(self.parts)

    def contingency_analysis(
        self,
        *,
        q_limits: bool = True,
        distributed_slack: bool = False,
        workers: int | None = None,
        cancel: Event | None = None,
    ) -> "ContingencyAnalysis[Study]":
        """A power flow of every state at the network's set points; "n-1" without contingencies.

        Args:
            q_limits: A unit gives up its voltage at a reactive limit.
            distributed_slack: The units share an imbalance by their droop, in place of the slack.
            workers: The MPI ranks to start. By default as many as pay, up to the study's `workers`.
            cancel: Set it from another thread to stop, which raises `concurrent.futures`'
                `CancelledError`. Under an MPI launcher it is ignored.
        """
        from .analysis.running import AnalysisJob  # which loads the compiled kernels

        return AnalysisJob(self, workers, q_limits, distributed_slack).run(cancel)

    def solve(self, *, start_from: "Result | None" = None, **options: Any) -> "Result[Study]":
        """Solve, and wait for the result. The one option, `out`, is a folder to keep the run in.

        Args:
            start_from: The result of a like study on the same buses, to start warm from.
        """
        start = warm_start(self.parts, start_from)
        return Result(self, *solve_study(self.parts, start=start, **options))

    def start(self, *, start_from: "Result | None" = None, **options: Any) -> "Run":
        """As `solve`, but in the background. `out` is the run's folder or a `Workspace`."""
        run = Run(start_study(self.parts, start=warm_start(self.parts, start_from), **options))
        run.study = self
        return run

    def to_pyomo(self) -> Any:
        """The whole problem as a Pyomo model."""
        from .pyomo_model import build_model

        return build_model(self.parts)

    def solve_pyomo(self, model: Any, **options: Any) -> "Result[Study]":
        """Solve a model from `to_pyomo`, changed or not, and audit the answer.

        `options` go to the nonlinear solver, as in `max_iter=50`.
        """
        from .pyomo_model import solve_model

        return Result(self, solve_model(self.parts, model, **options))

    def dashboard(self) -> Any:
        """The studio on this study, for a notebook cell."""
        return front_end().dashboard(self)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Study):
            return NotImplemented
        return same_inputs(self.parts, other.parts)

    def __hash__(self) -> int:
        return hash((self.name, self.contingencies))

    def __repr__(self) -> str:
        size = self.size
        return (
            f"<Study {self.name!r}: {len(self.network.buses)} buses, {size.periods} periods, "
            f"{size.contingencies} contingencies>"
        )

    def _repr_html_(self) -> str:
        return self.check()._repr_html_()

    @cached_property
    def _candidate_outages(self) -> pd.DataFrame:
        return overview.candidate_table(self.parts)


class Run(RunRecord):
    """A solve and its folder, which holds the study, the progress and the result.

    Any process may open it, at any time.

    Attributes:
        folder: Where it is kept.
        name: The folder's name.
        title: The study's name, until the run is renamed.
        note: What it was annotated with, or empty.
        created: When it was made, in local time.
    """

    _result: tuple[RunState, Result[Study]] | None = None

    @cached_property
    def study(self) -> Study:
        """The study, read from the run's own copy of its inputs."""
        return Study.from_parts(open_stored(self._files.study))

    def live_generators(self) -> pd.DataFrame:
        """The latest iterate's base cases: period, generator, p_mw."""
        return self._live.generators()

    def live_frequency(self) -> pd.DataFrame:
        """The latest iterate: period, contingency, island, deviation_hz, frequency_hz."""
        return self._live.frequency()

    def result(self) -> Result[Study]:
        """Wait for the result. Raises RuntimeError, with the reason, if the run ends with none."""
        if self.active:
            self.wait()
        state = self._files.state()
        if self._result is None or self._result[0] != state:
            solution = read_solution(self)
            self._result = state, Result(self.study, solution, self.progress())
        return self._result[1]

    def resume(self, workers: int | None = None) -> None:
        """Queue the run again, to go on from its checkpoint, by default on the study's workers."""
        workers = SETTINGS["workers"].validate(workers) or self.study.settings["workers"]
        enqueue(claim_again(self._files, Staffing(workers, queued=True)))

    @cached_property
    def _live(self) -> LiveTables:
        return LiveTables(self._files, self.study.parts)
