"""Let the first rank call a method on every rank's worker, so that its code reads as serial."""

import time
from collections.abc import Callable
from typing import Any, Concatenate, Generic, ParamSpec, TypeVar

import numpy as np

from ...ranks import Ranks

Member = TypeVar("Member")
Answer = TypeVar("Answer")
Arguments = ParamSpec("Arguments")


class RemoteCalls(Generic[Member]):
    """The first rank uses `ask`, then `dismiss`. The others `serve` until then."""

    def __init__(self, ranks: Ranks, member: Member) -> None:
        self._ranks, self._member = ranks, member
        self._busy = np.zeros(ranks.size)
        self._idle_since = time.perf_counter()
        self.serial_seconds = 0.0  # that the first rank worked alone

    def ask(
        self,
        method: Callable[Concatenate[Member, Arguments], dict[int, Answer]],
        *arguments: Arguments.args,
        **keywords: Arguments.kwargs,
    ) -> dict[int, Answer]:
        """Every rank's answers together, in the order of their keys."""
        alone = time.perf_counter() - self._idle_since
        self.serial_seconds += alone
        self._busy[0] += alone
        replies = self._work(self._ranks.broadcast((method.__name__, arguments, keywords)))
        assert replies is not None
        self._busy += [seconds for _, seconds in replies]
        self._idle_since = time.perf_counter()
        answers = {key: answer for reply, _ in replies for key, answer in reply.items()}
        return dict(sorted(answers.items()))

    def take_busy_seconds(self) -> tuple[float, ...]:
        """Each rank's working time since this was last called."""
        busy, self._busy = self._busy, np.zeros(self._ranks.size)
        return tuple(busy.tolist())

    def dismiss(self) -> None:
        self._ranks.broadcast(None)

    def serve(self) -> None:
        while order := self._ranks.broadcast(None):
            self._work(order)

    def _work(self, order: tuple[str, tuple, dict]) -> list[tuple[Any, float]] | None:
        name, arguments, keywords = order
        started = time.perf_counter()
        reply = getattr(self._member, name)(*arguments, **keywords)
        return self._ranks.gather((reply, time.perf_counter() - started))
