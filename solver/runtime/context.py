"""One solve in progress: its ranks, clock and iteration count, shared by all of its stages."""

import time
from dataclasses import dataclass, field, replace

import numpy as np

from ..data.options import Options
from ..data.point import Point
from ..data.problem import Bools, Floats, Problem
from ..data.progress import Checkpoint, Monitor
from ..data.solution import Assessment, Prices
from ..engines.interface import Ending
from ..model.variables import Variables
from ..ranks import Ranks

# What the audit allows, in per unit, unless the user's tolerance is looser.
AUDIT_TOLERANCE = 1e-5
PROXAL_TOLERANCE = 1e-3


@dataclass(frozen=True)
class Attempt:
    """What a stage found. Only the first rank has the point and the prices."""

    ending: Ending
    reason: str
    point: Point | None
    prices: Prices | None = None
    link_tolerance: float | None = None  # where the method promises less than the audit's own
    cut_prices: Floats | None = None  # the multipliers of this rank's cuts
    assessment: Assessment | None = None  # where the stage has gone through every state already
    is_least_violating: bool = False  # it converged, and shows that limits cannot be met
    dual: float | None = None  # an interior-point method's last dual residual
    is_loose: bool = False  # it met only ten times its tolerance
    seems_convex: bool = True  # nothing on the way pointed to other local optima


@dataclass
class SolveContext:
    """`problem` becomes the one that the method answers for, and `given_form` keeps the user's."""

    problem: Problem
    options: Options
    ranks: Ranks
    monitor: Monitor  # silent on all ranks but the first
    checkpoint: Checkpoint | None = None  # for the first stage that can use it
    warm_start: Point | None = None  # near the solution, as a neighbouring window's is
    iteration: int = 0  # of the last Progress
    method_iterations: int = 0  # without those of screening's tests and the diagnosis
    working_set: Bools | None = None  # (T, K), once screening has begun
    round_checkpoint: Checkpoint = field(default_factory=dict)  # kept with every checkpoint
    notes: list[str] = field(default_factory=list)
    statistics: dict[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._started = time.perf_counter()
        self.given_form = form = self.problem.formulation
        if self.options.method == "proxal":
            # The links that it decomposes must hold, since their thetas are only first values.
            theta_c = None if self.options.decomp_ctgs else form.theta_c
            form = replace(form, theta_t=None, theta_c=theta_c)
            self.problem = replace(self.problem, formulation=form)
        self.variables = Variables(self.problem)
        if self.checkpoint is not None:
            self.iteration = self.method_iterations = int(self.checkpoint["iteration"].item())

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def iterations_left(self) -> int | None:
        """Of the user's limit, which all rounds and retries share. None if none was given."""
        limit = self.options.iterlim
        return None if limit is None else max(limit - self.method_iterations, 0)

    @property
    def audit_tolerance(self) -> float:
        is_proxal = self.options.method == "proxal"
        return max(AUDIT_TOLERANCE, 0.0 if is_proxal else self.options.tol or 0.0)

    @property
    def is_out_of_time(self) -> bool:
        limit = self.options.time_limit
        return limit is not None and self.ranks.rank == 0 and self.seconds > limit

    def is_interrupted(self) -> bool:
        """By the user or by the time limit. Only the first rank can tell."""
        return self.monitor.cancelled() or self.is_out_of_time

    def note(self, sentence: str) -> None:
        """Tell the user now, and again in the result."""
        self.notes.append(sentence)
        self.monitor.announce(sentence)

    def save_checkpoint(self, method: str, arrays: Checkpoint) -> None:
        labels: Checkpoint = {"method": np.array(method), "iteration": np.array(self.iteration)}
        if self.working_set is not None:
            labels["working_set"] = self.working_set
        self.monitor.save_checkpoint(arrays | self.round_checkpoint | labels)

    def take_checkpoint(self, method: str) -> Checkpoint | None:
        """The checkpoint to resume from, once, if `method` wrote it."""
        if self.checkpoint is None or self.checkpoint["method"].item() != method:
            return None
        checkpoint, self.checkpoint = self.checkpoint, None
        return checkpoint
