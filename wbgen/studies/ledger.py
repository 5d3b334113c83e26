"""Which cases of a sweep wait, and what has come of the others."""

from __future__ import annotations

import math
import threading
from collections import deque
from collections.abc import Sequence

from ..errors import BuildError
from .cases import BATCH_SECONDS, Batch, Case, Outcome

TICK = 0.05  # seconds between two looks at whether the sweep has stopped
LAST_CALL = 0.3  # seconds for which a stopped sweep still waits for outcomes that are on their way


class Ledger:
    """One thread hands out the batches. Any thread may enter outcomes, or stop the sweep."""

    def __init__(self, cases: Sequence[Case], seconds_a_case: float | None) -> None:
        self.cases = cases
        self.seconds_a_case = seconds_a_case  # in the latest batch; None before the first
        self.outcomes: dict[int, Outcome] = {}
        self.stop_reason: BaseException | None = None
        self._stop = threading.Event()
        self._waiting = deque(range(len(cases)))
        self._suspects: deque[int] = deque()  # of a batch that failed as a whole; each now runs alone

    def stop(self, reason: BaseException) -> None:
        self.stop_reason = self.stop_reason or reason
        self._stop.set()

    def stopped(self) -> bool:
        return self._stop.is_set()

    def has_work(self) -> bool:
        return bool(self._waiting or self._suspects) and not self.stopped()

    def unfinished(self) -> Batch:
        return [(place, case) for place, case in enumerate(self.cases) if place not in self.outcomes]

    def take(self, workers: int, least_seconds: float = 0.0) -> Batch:
        """The next batch. Batches shrink towards the end, so that the workers finish together."""
        if self._suspects:
            places = [self._suspects.popleft()]
        else:
            size = min(self._batch_size(workers, least_seconds), len(self._waiting))
            places = [self._waiting.popleft() for _ in range(size)]
        return [(place, self.cases[place]) for place in places]

    def _batch_size(self, workers: int, least_seconds: float) -> int:
        if not self.seconds_a_case:
            return 1
        share = len(self._waiting) / (2 * workers)
        seconds = min(max(share * self.seconds_a_case, least_seconds), BATCH_SECONDS)
        return math.ceil(min(seconds / self.seconds_a_case, len(self.cases) / workers))

    def enter(self, outcomes: Sequence[Outcome]) -> None:
        for outcome in outcomes:
            if isinstance(outcome.result, BuildError | KeyboardInterrupt):  # no fault of this one case
                self.stop(outcome.result)
            else:
                self.outcomes[outcome.place] = outcome
        # A case that was refused says nothing of how long a run takes.
        seconds = [outcome.seconds for outcome in outcomes if not isinstance(outcome.result, BaseException)]
        if seconds:
            self.seconds_a_case = sum(seconds) / len(seconds)

    def put_back(self, batch: Batch) -> None:
        """Queue again those of a batch's cases that have no outcome."""
        self._waiting.extendleft(place for place, _ in reversed(batch) if place not in self.outcomes)

    def retry_alone(self, batch: Batch) -> None:
        self._suspects.extend(place for place, _ in batch if place not in self.outcomes)

    def fail(self, place: int, error: BaseException) -> None:
        self.enter([Outcome(place, error)])
