"""Runs at points of the box: their residuals, the derivatives of those, and the best run so far."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._warned import catching
from ...errors import ProblemError, SolveError, SweepError
from ...stepping.progress import Progress, on_progress
from ..cases import Case, Result
from ..sweeps import Sweeper
from .box import Box
from .derivatives import derivatives
from .model import Model, Values
from .noise import Noise

_MOST_BYTES = 2**28  # of solutions that are held at once
_ROUND_OFF = 1e-13  # of a record's size: a smaller difference between two runs is none


class Trial(NamedTuple):
    point: np.ndarray
    residuals: np.ndarray  # modelled minus measured


class Best(NamedTuple):
    trial: Trial
    solution: Result
    refinement: float


class FitProgress(Progress):
    """How far a fit has come, over all its grids. The share that is done is a guess, so the label counts the runs."""

    __slots__ = ("best", "done", "runs")

    def __init__(self, wanted: bool | None) -> None:
        super().__init__(wanted, 0.0, 1.0, "")
        self.best: Best | None = None
        self.done, self.runs = 0.0, 0

    def draw(self, done: float = 0.0) -> None:
        rms = "" if self.best is None else f", rms {np.sqrt(np.mean(self.best.trial.residuals**2)):.4g}"
        self.done, self._label = max(self.done, done), f"{self.runs:,} runs{rms}"
        self.update(self.done)


class Trials:
    """On one grid, which has `refinement` times as many cells as the user's."""

    def __init__(self, model: Model, box: Box, sweeper: Sweeper, progress: FitProgress, refinement: float = 1) -> None:
        self.model, self.box, self.progress, self.refinement = model, box, progress, refinement
        self.noise, self.cell_count = Noise(model.records), model.cell_count(refinement)
        self.measured = np.concatenate([record.values for record in model.records])
        self.count = 0
        self.failed: list[tuple[np.ndarray, str]] = []  # each point, and why
        self.first_failure: ProblemError | SolveError | None = None
        self._sweeper = sweeper
        self._known: dict[bytes, Trial | None] = {}
        self._jacobians: dict[bytes, np.ndarray] = {}

    def refined(self, factor: float) -> Trials:
        return Trials(self.model, self.box, self._sweeper, self.progress, self.refinement * factor)

    def values(self, point: np.ndarray) -> Values:
        return {**self.box.held, **self.box.by_key(self.box.values(point))}

    def weighted(self, trial: Trial) -> np.ndarray:
        return trial.residuals / self.noise.sigma

    def misfit(self, trial: Trial | None) -> float:
        """Chi-squared: the sum of the squared weighted residuals."""
        return np.inf if trial is None else float(np.sum(self.weighted(trial) ** 2))

    def finished(self) -> list[Trial]:
        """All runs that did not break down."""
        return [trial for trial in self._known.values() if trial is not None]

    def at(self, points: Iterable[np.ndarray]) -> list[Trial | None]:
        """None where the run broke down. No point is run twice."""
        wanted = [np.clip(point, 0, 1) for point in points]
        new = list({point.tobytes(): point for point in wanted if point.tobytes() not in self._known}.values())
        at_once = max(_MOST_BYTES // (8 * len(self.model.times) * self.cell_count), 2)
        for first in range(0, len(new), at_once):
            self._run(new[first : first + at_once])
        return [self._known[point.tobytes()] for point in wanted]

    def _run(self, points: Sequence[np.ndarray]) -> None:
        cases, posed = [], []
        for point in points:
            try:
                cases.append(self.model.trial(self.values(point), self.refinement))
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
        self.progress.draw()

    def _sweep(self, cases: Sequence[Case]) -> Sequence[Result | BaseException]:
        """A trial's warnings are dropped: those that matter come again in the run at the fitted values."""
        outer = on_progress.set(self.progress.draw)
        try:
            with catching():
                return self._sweeper.solve(cases)
        except SweepError as error:
            return [error.errors[place] if each is None else each for place, each in enumerate(error.results)]
        finally:
            on_progress.reset(outer)

    def _enter(self, point: np.ndarray, outcome: Result | BaseException) -> None:
        self.count += 1
        self.progress.runs += 1
        if isinstance(outcome, ProblemError | SolveError):
            self.failed.append((point, str(outcome)))  # not the error, which holds a solution
            self.first_failure = self.first_failure or outcome
            self._known[point.tobytes()] = None
        elif isinstance(outcome, BaseException):  # a fault in the user's function or in the executor
            raise outcome
        else:
            trial = Trial(point, self.model.modelled(outcome) - self.measured)
            self._known[point.tobytes()] = trial
            best = self.progress.best
            if best is None or self.misfit(trial) < self.misfit(best.trial):
                self.progress.best = Best(trial, outcome, self.refinement)

    def on_finer_grid(self, trial: Trial) -> np.ndarray | None:
        """How the modelled values change when the cells are halved. None if the data fit only the user's grid."""
        [outcome] = self._sweep([self.model.trial(self.values(trial.point), 2 * self.refinement)])
        self.progress.runs += 1
        if isinstance(outcome, BaseException):
            return None
        return self.model.modelled(outcome) - self.measured - trial.residuals

    def jacobian(self, trial: Trial) -> np.ndarray:
        """The derivatives of the weighted residuals by the coordinates."""
        key = trial.point.tobytes()
        if key not in self._jacobians:
            changes = partial(self._changes, trial)
            self._jacobians = {key: derivatives(self.box, trial.point, changes, len(self.measured))}
        return self._jacobians[key] / self.noise.sigma[:, None]

    def _changes(self, trial: Trial, moves: Sequence[np.ndarray]) -> list[np.ndarray | None]:
        return [None if near is None else self._change(trial, near) for near in self.at(trial.point + m for m in moves)]

    def _change(self, trial: Trial, near: Trial) -> np.ndarray:
        change = near.residuals - trial.residuals
        for part in self.noise.parts:
            if np.abs(change[part]).max() <= _ROUND_OFF * np.abs(trial.residuals[part] + self.measured[part]).max():
                change[part] = 0
        return change
