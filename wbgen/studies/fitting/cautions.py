"""What the user must know before trusting a fit. Each is a warning, and is printed beneath the table."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from .noise import streakiness
from .search import DISTINCT
from .trials import Trial, Trials
from .uncertainty import LOOSE, Estimate

_TIED = 0.95  # a correlation that is worth naming
_AS_GOOD = 4  # in chi-squared, as at two standard errors
_ELSEWHERE = 5  # standard errors from the fit
_COARSE = 0.02  # of a value: with a larger shift on the finer grid, order 1 is off by more than most uses allow
_SLIGHT = 1e-4  # of the bounds' width: a smaller shift is not worth naming, even if the data have no noise
_REFINE = "Use smaller cells, or a higher order."


def cautions(trials: Trials, estimate: Estimate, minima: Sequence[Trial]) -> list[str]:
    return [
        *_on_bounds(trials, estimate),
        *_not_fixed(trials, estimate),
        *_rivals(trials, estimate, minima),
        *_at_a_breakdown(trials, estimate),
        *_coarse(trials, estimate),
    ]


def _on_bounds(trials: Trials, estimate: Estimate) -> Iterator[str]:
    point = estimate.trial.point
    for name, value, at in zip(trials.box.names, trials.box.values(point), point, strict=True):
        if at in (0, 1):
            yield (
                f"{name} ends on its {'upper' if at else 'lower'} bound, {value:g}, so its standard error is only a "
                "guide. Widen the bounds, or check the model and the units."
            )


def _not_fixed(trials: Trials, estimate: Estimate) -> Iterator[str]:
    names = trials.box.names
    if not trials.noise.is_known:
        yield (
            "The errors are not fixed by the data: no measurement is left over from which to estimate the noise. "
            "Give sigma=, or more measurements."
        )
        return
    for k in np.flatnonzero(estimate.errors > LOOSE):
        tied = [name for j, name in enumerate(names) if j != k and abs(estimate.correlation[k, j]) > _TIED]
        if tied:
            cause = f"a change in {' and '.join(tied)} makes up for a change in it"
        elif np.isinf(estimate.errors[k]):
            cause = "it can change while the modelled values stay as they are"
        else:
            cause = "two standard errors to either side span its bounds"
        yield f"{names[k]} is not fixed by the data: {cause}. Hold it at a value, or add a record that depends on it."


def _rivals(trials: Trials, estimate: Estimate, minima: Sequence[Trial]) -> Iterator[str]:
    for other in minima:
        distance = np.abs(other.point - estimate.trial.point)
        apart = (distance > _ELSEWHERE * estimate.errors) & (distance > DISTINCT)
        if apart.any() and trials.misfit(other) < trials.misfit(estimate.trial) + _AS_GOOD:
            names = " and ".join(name for name, is_apart in zip(trials.box.names, apart, strict=True) if is_apart)
            yield (
                f"{names} {'are' if apart.sum() > 1 else 'is'} not fixed by the data: {trials.box.text(other.point)} "
                "fits as well. Narrow the bounds to the one that makes sense, or add a record."
            )
            return


def _at_a_breakdown(trials: Trials, estimate: Estimate) -> Iterator[str]:
    """Runs that fail hem a descent in, as a bound does."""
    reach = np.minimum(estimate.errors, DISTINCT) + 1e-5
    for point, error in trials.failed:
        if np.all(np.abs(point - estimate.trial.point) <= reach):
            yield f"The fit ends beside values at which the run fails, so better ones may lie beyond. There: {error}"
            return


def _moves_on_finer_grid(trials: Trials, estimate: Estimate, errors: float, share: float) -> str:
    """Those that exceed both so many standard errors and this share of the value."""
    if estimate.grid_shift is None:
        return ""
    point = estimate.trial.point
    values, shifts = trials.box.values(point), estimate.grid_shift * trials.box.slopes(point)
    is_resolved = np.abs(estimate.grid_shift) > np.maximum(errors * estimate.errors, _SLIGHT)
    moved = np.flatnonzero(is_resolved & (np.abs(shifts) > share * np.abs(values)))
    return ", and ".join(f"{trials.box.names[k]} from {values[k]:.3g} by {shifts[k]:+.2g}" for k in moved)


def _coarse(trials: Trials, estimate: Estimate) -> Iterator[str]:
    if moves := _moves_on_finer_grid(trials, estimate, 2, _COARSE):
        yield f"The grid is too coarse for this fit: halving the cells would move {moves}. {_REFINE}"


def remarks(trials: Trials, estimate: Estimate) -> Iterator[str]:
    """These hold for most fits to real data, so they are only printed."""
    trial = estimate.trial
    if not any(_coarse(trials, estimate)) and (moves := _moves_on_finer_grid(trials, estimate, 1, 0)):
        yield f"The grid adds more error than the noise does: halving the cells would move {moves}. {_REFINE}"
    if trials.noise.excess > 1:
        yield f"The misfit is {trials.noise.excess:.3g} times what sigma allows, and the errors are scaled to match."
    for record, part in zip(trials.model.records, trials.noise.parts, strict=True):
        correlation = streakiness(trials.weighted(trial)[part])
        if correlation and not trials.noise.is_exact(trial.residuals):
            factor = np.sqrt((1 + correlation) / (1 - correlation))
            yield (
                f"The residuals of {record.measured._label} run in streaks, as independent noise does not. "
                f"The errors may be {factor:.2g} times too small."
            )
