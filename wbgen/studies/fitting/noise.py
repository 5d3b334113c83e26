"""How much each measurement counts: the standard deviation of its noise, given or estimated."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .readings import Record

_FIRST_GUESS = 0.05  # of a record's size: its noise, until a fit has shown it
_ENOUGH = 5  # degrees of freedom, for a record's noise to be estimated from it alone
_EXACT = 1e-8  # of a record's size: a smaller misfit is the solver's round-off, magnified by difference quotients
_MOST_UNEQUAL = 1e3  # of relative noise between records; one that is met exactly would drown all others
_UNLIKELY = 3  # standard deviations of a statistic, beyond which chance does not explain it
_STREAKY = 0.5  # a correlation of neighbouring residuals at which the errors are too small by a factor of 1.7


class Noise:
    """`sigma` has an entry for each value of each record, and `parts` picks a record's."""

    def __init__(self, records: Sequence[Record]) -> None:
        ends = np.cumsum([len(record.values) for record in records])
        self.parts = [slice(end - len(record.values), end) for record, end in zip(records, ends, strict=True)]
        self._sizes = _sizes(records)
        self.unknown = np.array([record.measured.sigma is None for record in records])
        self.sigma = np.empty(ends[-1])
        for record, part, size in zip(records, self.parts, self._sizes, strict=True):
            given = record.measured.sigma
            self.sigma[part] = _FIRST_GUESS * size if given is None else given
        self._given = self.sigma.copy()
        self.excess = 1.0  # the factor by which the misfit exceeds the given sigmas, if it does
        self.is_known = not self.unknown.all()

    def unexplained(self, residuals: np.ndarray) -> float:
        """The largest ratio of a record's residuals to its size."""
        return max(
            np.sqrt(np.mean(residuals[part] ** 2)) / size for part, size in zip(self.parts, self._sizes, strict=True)
        )

    def is_exact(self, residuals: np.ndarray) -> bool:
        """Whether no better fit could be told from this one."""
        return self.unexplained(residuals) < _EXACT / 10

    def estimate(self, residuals: np.ndarray, leverage: np.ndarray) -> float:
        """Set sigma from a fit's residuals. Returns the largest factor by which two records' weights moved apart.

        A value's leverage is the share of a degree of freedom that the fit has spent on it.
        """
        squares = np.array([np.sum((residuals[part] / self._given[part]) ** 2) for part in self.parts])
        freedom = np.array([np.sum(1 - leverage[part]) for part in self.parts])
        factors = np.ones(len(self.parts))
        if self.unknown.any():
            factors[self.unknown] = self._of_unknown(squares[self.unknown], freedom[self.unknown])
        total, spare = squares[~self.unknown].sum(), freedom[~self.unknown].sum()
        too_large = spare > 0.5 and total > spare + _UNLIKELY * np.sqrt(2 * spare)
        self.excess = factors[~self.unknown] = float(np.sqrt(total / spare)) if too_large else 1.0
        before = self.sigma
        self.sigma = self._given * np.repeat(factors, [part.stop - part.start for part in self.parts])
        change = self.sigma / before
        return float(change.max() / change.min())

    def _of_unknown(self, squares: np.ndarray, freedom: np.ndarray) -> np.ndarray:
        if freedom.sum() < 0.5:
            return np.ones(len(squares))
        self.is_known = True
        pooled = squares.sum() / freedom.sum()
        factors = np.sqrt(np.where(freedom >= _ENOUGH, squares / np.maximum(freedom, _ENOUGH), pooled))
        return np.maximum(factors, max(factors.max() / _MOST_UNEQUAL, _EXACT / _FIRST_GUESS))


def _sizes(records: Sequence[Record]) -> list[float]:
    """How much each record varies. One that hardly does is judged by its level, and one of zeros by its like."""
    own = [max(float(record.values.std()), float(np.abs(record.values).max()) / 10) for record in records]
    largest: dict[str, float] = {}
    for record, size in zip(records, own, strict=True):
        largest[record.measured._quantity] = max(largest.get(record.measured._quantity, 0.0), size)
    return [size or largest[record.measured._quantity] or 1.0 for record, size in zip(records, own, strict=True)]


def streakiness(residuals: np.ndarray) -> float:
    """The correlation of each residual with the next; but 0 where it is slight, or could be due to chance."""
    total = float(residuals @ residuals)
    correlation = float(residuals[1:] @ residuals[:-1]) / total if total else 0.0
    return correlation if correlation > max(_STREAKY, _UNLIKELY / np.sqrt(len(residuals))) else 0.0
