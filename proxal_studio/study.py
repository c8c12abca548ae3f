"""A network with its periods, contingencies and settings."""

from collections.abc import Iterable, Mapping
from copy import deepcopy
from functools import cached_property
from os import PathLike
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import pandas as pd

from .inputs import overview, saving
from .inputs.context import Location, blame
from .inputs.contingencies.selection import without_contingencies
from .inputs.generators.units import generator_table
from .inputs.limits import StudySize
from .inputs.opening import open_stored, open_study
from .inputs.parts import Parts, assemble, same_inputs
from .inputs.problem import build_options
from .network import Network
from .network.storage import store_network
from .solver.data.options import Options
from .solver.data.problem import Problem

if TYPE_CHECKING:
    from .checks.data_check import DataCheck
    from .inputs.profiles.schedule import Schedule
    from .results import Result
    from .runs import Run


class Study:
    """A problem to solve. It never changes: `replace` gives a new one.

    Args:
        network: A pandapower net, a network file, "pandapower:NAME" or a Network.
        load_factors: One factor on all fixed loads for each period.
        profiles: A CSV, Excel or ProxAL file, a DataFrame, a list of these, or "simbench".
        contingencies: A list such as ["line 2", "trafo 0 + gen 1"], "n-1", or a file.
        generators: Changes by generator, as {"gen 1": {"droop": 0.05}}, a DataFrame or a file.
        name: A title for runs and reports. By default, the network's name.
        description: A few sentences on what is studied.
        **settings: Any of `SETTINGS`.

    Raises:
        InputError: For any input that cannot be used.
    """

    def __init__(
        self,
        network: Any,
        *,
        load_factors: Any = None,
        profiles: Any = None,
        contingencies: Any = None,
        generators: Any = None,
        name: str | None = None,
        description: str | None = None,
        **settings: Any,
    ) -> None:
        arguments = {
            "network": network,
            "load_factors": load_factors,
            "profiles": profiles,
            "contingencies": contingencies,
            "generators": generators,
            "name": name,
            "description": description,
        }
        self._parts = assemble(arguments | settings, Location())

    @classmethod
    def from_file(
        cls, path: str | PathLike[str], root: str | PathLike[str] | None = None, **changes: Any
    ) -> "Study":
        """Open a study file, a sample by its name, or a network file as one period.

        With `root`, no file outside that folder is read, whatever the study names.
        `changes` take the place of the file's own values.
        """
        return cls._of(open_study(path, None if root is None else Path(root), changes))

    def replace(self, **changes: Any) -> "Study":
        """A study with some arguments or settings changed. None restores a default.

        New `load_factors` take the place of the profiles, and new `profiles` of the load factors,
        unless both are given.
        """
        parts = self._parts
        kept = {
            "network": parts.context.network,
            "load_factors": parts.load_factors,
            "profiles": parts.profiles,
            "contingencies": parts.listed,
            "generators": parts.overrides,
            "name": parts.title,
            "description": parts.description,
        }
        if any(changes.get(series) is not None for series in ("load_factors", "profiles")):
            kept |= {"load_factors": None, "profiles": None}
        return Study(**{**kept, **self.settings, **changes})

    def without(self, contingencies: str | Iterable[str]) -> "Study":
        """A study with these contingencies left out and the others kept."""
        names = [contingencies] if isinstance(contingencies, str) else list(contingencies)
        with blame(setting="contingencies"):
            listed = without_contingencies(self._parts.studied, names)
        return self.replace(contingencies=listed, num_ctgs=None)

    def save(self, folder: str | PathLike[str], overwrite: bool = False) -> Path:
        """Write study.toml and its inputs, and return the path of study.toml."""
        files = saving.study_files(self._parts)
        saving.write_files(files, Path(folder), overwrite)
        return Path(folder) / saving.STUDY_FILE

    @property
    def name(self) -> str:
        return self._parts.name

    @property
    def description(self) -> str:
        return self._parts.description

    @property
    def network(self) -> Network:
        return self._parts.network

    @property
    def settings(self) -> Mapping[str, Any]:
        """Every setting's value. None means unset."""
        return MappingProxyType(self._parts.context.settings)

    @property
    def inputs(self) -> dict[str, Any]:
        """The other arguments as they were understood, in forms that `replace` takes."""
        parts = self._parts
        return {
            "load_factors": None if parts.load_factors is None else list(parts.load_factors),
            "profiles": parts.profiles,
            "contingencies": [saving.contingency_argument(e) for e in parts.listed.entries],
            "generators": deepcopy(parts.overrides),
        }

    @property
    def period_hours(self) -> float:
        return self._parts.window.hours

    @property
    def periods(self) -> pd.DataFrame:
        """By period from 1: `time` (NaT without timestamps) and a `label` for axes."""
        return self._parts.window.table()

    @property
    def load_curve(self) -> pd.DataFrame:
        """By period: fixed load, fixed generation and the capacity that can be dispatched."""
        return overview.load_curve(self._parts)

    @property
    def generators(self) -> pd.DataFrame:
        """Limits, ramps, droops and costs in effect, in each element's own sign convention."""
        return generator_table(self._parts.units)

    @cached_property
    def contingencies(self) -> tuple[str, ...]:
        """The names of those studied, in order."""
        return tuple(candidate.name for candidate in self._parts.studied)

    @property
    def outages(self) -> pd.DataFrame:
        """Every contingency asked for: whether it is studied, and what it cuts off."""
        return overview.outage_table(self._parts)

    @property
    def candidate_outages(self) -> pd.DataFrame:
        """Every branch and unit, and what its loss would cut off."""
        return self._candidate_outages.copy()

    @property
    def size(self) -> StudySize:
        return self._parts.size

    def check(self) -> "DataCheck":
        """What can move, what was assumed, and what plainly cannot work."""
        from .checks.data_check import check_study

        return check_study(self._parts)

    def solve(self, **options: Any) -> "Result":
        """Solve, and wait for the result."""
        from .runs.launch import solve_study

        return solve_study(self, **options)

    def start(self, **options: Any) -> "Run":
        """Solve in the background."""
        from .runs.launch import start_study

        return start_study(self, **options)

    def to_pyomo(self) -> Any:
        """The whole problem as a Pyomo model."""
        from .pyomo_model import build_model

        return build_model(self)

    def solve_pyomo(self, model: Any, **options: Any) -> "Result":
        """Solve a model from `to_pyomo`, changed or not, and audit the answer."""
        from .pyomo_model import solve_model

        return solve_model(self, model, **options)

    def dashboard(self) -> Any:
        """The studio on this study, for a notebook cell."""
        from .dashboards import dashboard

        return dashboard(self)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Study):
            return NotImplemented
        return same_inputs(self._parts, other._parts)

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

    @classmethod
    def _of(cls, parts: Parts) -> "Study":
        study = cls.__new__(cls)
        study._parts = parts
        return study

    @cached_property
    def _candidate_outages(self) -> pd.DataFrame:
        return overview.candidate_table(self._parts)

    @property
    def _schedule(self) -> "Schedule":
        return self._parts.schedule

    @property
    def _units(self) -> pd.DataFrame:
        return self._parts.units

    def _problem(self) -> Problem:
        return self._parts.problem

    def _options(self) -> Options:
        return build_options(self.settings)

    def _store(self, folder: Path) -> None:
        """Keep the study in a run: as `save` does, with all that `_load` needs to be exact."""
        files = saving.study_files(self._parts, pin=True)
        store_network(self._parts.context.network, folder)
        saving.write_files(saving.record_file(self._parts) | files, Path(folder), overwrite=True)

    @classmethod
    def _load(cls, folder: Path) -> "Study":
        return cls._of(open_stored(Path(folder)))
