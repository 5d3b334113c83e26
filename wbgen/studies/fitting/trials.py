"""Runs at points of the box: their residuals, the derivatives of those, and the best run so far."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..._warned import catching
from ...errors import ProblemError, SolveError, SweepError
from ...stepping.progress import Progress, on_progress
from ..cases import Case, Result
from ..sweeps import Sweeper
from .box import Box
from .model import Model, Values
from .noise import Noise

_MOST_BYTES = 2**28  # of solutions that are held at once

# A difference quotient moves a parameter by this share of its value. The number of steps between two outputs is
# a whole number, so such a small move nearly always leaves every step as it was, and `jacobian` checks that it did.
_NUDGE = 1e-6
_NEAR_ZERO = 1e-3  # of the bounds' width: a smaller value is moved as if it were this large
_ROUND_OFF = 1e-13  # of a record's size: a smaller difference between two runs is none


class Trial(NamedTuple):
    point: np.ndarray
    residuals: np.ndarray  # modelled minus measured
    steps: int


class FitProgress(Progress):
    """The share of a fit that is done can only be guessed, so the label counts the runs."""

    __slots__ = ("done",)

    def __init__(self, wanted: bool | None) -> None:
        super().__init__(wanted, 0.0, 1.0, "")
        self.done = 0.0

    def say(self, text: str) -> None:
        self._label = text
        self.draw()

    def draw(self) -> None:
        self.update(self.done)


class Trials:
    def __init__(self, model: Model, box: Box, sweeper: Sweeper, bar: FitProgress) -> None:
        self.model, self.box, self.bar, self.noise = model, box, bar, Noise(model.records)
        self.measured = np.concatenate([record.values for record in model.records])
        self.best: tuple[Trial, Result] | None = None
        self.count = 0
        self.failed: list[tuple[np.ndarray, str]] = []  # each point, and why
        self.first_failure: ProblemError | SolveError | None = None
        self._sweeper = sweeper
        self._known: dict[bytes, Trial | None] = {}
        self._jacobians: dict[bytes, np.ndarray] = {}

    def values(self, point: np.ndarray) -> Values:
        return {**self.box.held, **self.box.by_key(self.box.values(point))}

    def weighted(self, trial: Trial) -> np.ndarray:
        return trial.residuals / self.noise.sigma

    def misfit(self, trial: Trial | None) -> float:
        """Chi-squared: the sum of the squared weighted residuals."""
        return np.inf if trial is None else float(np.sum(self.weighted(trial) ** 2))

    def lowest(self) -> Trial:
        """Of all runs, by the present weights."""
        return min(filter(None, self._known.values()), key=self.misfit)

    def at(self, points: Iterable[np.ndarray]) -> list[Trial | None]:
        """None where the run broke down. No point is run twice."""
        wanted = [np.clip(point, 0, 1) for point in points]
        new = list({point.tobytes(): point for point in wanted if point.tobytes() not in self._known}.values())
        at_once = max(_MOST_BYTES // (8 * len(self.model.times) * self.model.cell_count), 2)
        for first in range(0, len(new), at_once):
            self._run(new[first : first + at_once])
        return [self._known[point.tobytes()] for point in wanted]

    def _run(self, points: Sequence[np.ndarray]) -> None:
        cases, posed = [], []
        for point in points:
            try:
                cases.append(self.model.trial(self.values(point)))
                posed.append(point)
            except ProblemError as error:
                self._enter(point, error)
        try:
            outcomes = self._sweep(cases)
        except KeyboardInterrupt as interrupt:
            for point, solution in zip(posed, getattr(interrupt, "results", ()), strict=False):
                if solution is not None:
                    self._enter(point, solution)
            raise
        for point, outcome in zip(posed, outcomes, strict=True):
            self._enter(point, outcome)
        best = "" if self.best is None else f", rms {np.sqrt(np.mean(self.best[0].residuals ** 2)):.4g}"
        self.bar.say(f"{self.count:,} runs{best}")

    def _sweep(self, cases: Sequence[Case]) -> Sequence[Result | BaseException]:
        """A trial's warnings are dropped: those that matter come again in the run at the fitted values."""
        outer = on_progress.set(self.bar.draw)
        try:
            with catching():
                return self._sweeper.solve(cases)
        except SweepError as error:
            return [error.errors[place] if each is None else each for place, each in enumerate(error.results)]
        finally:
            on_progress.reset(outer)

    def _enter(self, point: np.ndarray, outcome: Result | BaseException) -> None:
        self.count += 1
        if isinstance(outcome, ProblemError | SolveError):
            self.failed.append((point, str(outcome)))  # not the error, which holds a solution
            self.first_failure = self.first_failure or outcome
            self._known[point.tobytes()] = None
        elif isinstance(outcome, BaseException):  # a fault in the user's function or in the executor
            raise outcome
        else:
            trial = Trial(point, self.model.modelled(outcome) - self.measured, outcome.steps)
            self._known[point.tobytes()] = trial
            if self.best is None or self.misfit(trial) < self.misfit(self.best[0]):
                self.best = trial, outcome

    def on_finer_grid(self, trial: Trial) -> np.ndarray | None:
        """How the modelled values change when the cells are halved. None if the data fit only the user's grid."""
        [outcome] = self._sweep([self.model.trial(self.values(trial.point), finer=True)])
        self.count += 1
        if isinstance(outcome, BaseException):
            return None
        return self.model.modelled(outcome) - self.measured - trial.residuals

    def jacobian(self, trial: Trial) -> np.ndarray:
        """The derivatives of the weighted residuals by the coordinates, each from two runs with the same steps."""
        key = trial.point.tobytes()
        if key not in self._jacobians:
            self._jacobians = {key: self._derivatives(trial)}
        return self._jacobians[key] / self.noise.sigma[:, None]

    def _derivatives(self, trial: Trial) -> np.ndarray:
        point = trial.point
        sizes = np.clip(np.abs(self.box.values(point) / self.box.slopes(point)), _NEAR_ZERO, 1 / _NEAR_ZERO)
        moves = np.diag(_NUDGE * sizes * np.where(point < 0.5, 1, -1))
        columns = []
        for move, near in zip(moves, self.at(point + moves), strict=True):
            tried = [near]
            if near is None or near.steps != trial.steps:
                tried += self.at([point - move])
            columns.append(self._quotient(trial, [each for each in tried if each is not None]))
        return np.column_stack(columns)

    def _quotient(self, trial: Trial, nearby: Sequence[Trial]) -> np.ndarray:
        """From a run with the same steps. If there is none, from the one in which the change of steps did least."""
        nearby = [each for each in nearby if np.any(each.point != trial.point)]
        if not nearby:
            return np.zeros(len(self.measured))
        near = min(nearby, key=lambda each: (each.steps != trial.steps, np.abs(each.residuals - trial.residuals).sum()))
        change = near.residuals - trial.residuals
        for part in self.noise.parts:
            if np.abs(change[part]).max() <= _ROUND_OFF * np.abs(trial.residuals[part] + self.measured[part]).max():
                change[part] = 0
        return change / np.sum(near.point - trial.point)
