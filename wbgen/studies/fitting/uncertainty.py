"""How well the data fix the parameters, from the Jacobian at the minimum and from runs around it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .search import CLOSELY, DISTINCT, descend
from .trials import Trial, Trials

# With its columns scaled to length 1, a Jacobian of difference quotients is right to about 1e-6. A direction that
# changes the residuals by less than this does not change them at all, as far as it can tell.
_SINGULAR = 2e-5
_INVOLVED = 1e-2  # a parameter's least share in such a direction

_SAME_WEIGHTS = 1.1  # a factor by which the records' weights may still move
_MOST_ROUNDS = 8  # of weighting and probing; two or three are usual
_BETTER = 0.5  # a fall in chi-squared that is worth another descent
_AT_BOUND = 0.25  # standard errors
_PROBED = 5.0  # standard errors from the minimum
_PARABOLIC = 0.7  # of the rise that is due: with more, the Jacobian's error is right to a fifth
_SAMPLES = 16  # along a line on which chi-squared is no parabola
_LEAST_MOVE = 1e-3  # of the bounds' width, along a parameter that has no derivative

LOOSE = 0.25  # of the bounds' width: two such errors to either side span them


class Linearised(NamedTuple):
    """In the box's coordinates."""

    inverse: np.ndarray  # the Jacobian's pseudo-inverse: a change in the weighted measurements to one in the point
    leverage: np.ndarray  # of each measurement
    blind: np.ndarray  # rows: directions that change no residual

    @property
    def is_blind(self) -> np.ndarray:
        """For each parameter, whether it has a part in such a direction."""
        return np.linalg.norm(self.blind, axis=0) > _INVOLVED

    @property
    def covariance(self) -> np.ndarray:
        return self.inverse @ self.inverse.T


class Estimate(NamedTuple):
    """In the box's coordinates."""

    trial: Trial
    errors: np.ndarray  # infinite for a parameter that can move without changing the misfit
    correlation: np.ndarray
    grid_shift: np.ndarray | None  # how the point would move if the cells were halved


def linearised(jacobian: np.ndarray) -> Linearised:
    lengths = np.linalg.norm(jacobian, axis=0)
    lengths[lengths == 0] = 1
    left, singular, right = np.linalg.svd(jacobian / lengths, full_matrices=False)
    seen = singular > _SINGULAR
    inverse = (right[seen].T / singular[seen]) @ left[:, seen].T / lengths[:, None]
    return Linearised(inverse, np.sum(left[:, seen] ** 2, axis=1), right[~seen])


def settle(trials: Trials, trial: Trial) -> Estimate:
    """Descend closely, weigh the records by their noise, and look around; again, until nothing changes."""
    for _ in range(_MOST_ROUNDS):
        trial = descend(trials, trial, CLOSELY)
        moved = trials.noise.estimate(trial.residuals, linearised(trials.jacobian(trial)).leverage)
        if moved > _SAME_WEIGHTS:
            continue
        errors = _probe(trials, trial)
        lowest = min(trials.finished(), key=trials.misfit)
        if trials.misfit(lowest) > trials.misfit(trial) - _BETTER:
            break
        trial = lowest
    else:
        errors = _probe(trials, trial)
    linear = linearised(trials.jacobian(trial))
    trial = _onto_bounds(trials, trial, linear, errors)
    change = trials.on_finer_grid(trial)
    shift = None if change is None else -linear.inverse @ (change / trials.noise.sigma)
    return Estimate(trial, errors if trials.noise.is_known else errors + np.inf, _correlation(linear), shift)


def _probe(trials: Trials, trial: Trial) -> np.ndarray:
    """The standard errors: the Jacobian's, held against runs on both sides of the minimum.

    As a parameter moves, alone or with the others following, chi-squared should rise as the square of the distance in
    standard errors. It does not where the Jacobian sees only a ripple, or the edge of a front; and a front that passes
    between two measurements has no derivative at all. The error is then half the distance to a rise of 4.
    """
    jacobian = trials.jacobian(trial)
    linear = linearised(jacobian)
    errors = np.where(linear.is_blind, np.inf, np.sqrt(np.diag(linear.covariance)))
    axes, lengths = np.eye(len(errors)), np.linalg.norm(jacobian, axis=0)
    is_flat = lengths < 1 / LOOSE
    for k in np.flatnonzero(is_flat):
        reaches = [_reach(trials, trial, side * _LEAST_MOVE * axes[k]) for side in (1, -1)]
        if all(is_walled for _, is_walled in reaches):
            errors[k] = min(errors[k], _LEAST_MOVE * max(reach for reach, _ in reaches) / 2)

    lines = []  # each moves by what the Jacobian takes for one standard error
    for k in np.flatnonzero(~linear.is_blind & ~is_flat):
        followed, alone = linear.covariance[k] / errors[k], axes[k] / lengths[k]
        lines += [(k, side * move) for move in ([followed, alone] if len(errors) > 1 else [alone]) for side in (1, -1)]
    distances = [min(_PROBED, _room(trial.point, move)) for _, move in lines]
    found = trials.at(trial.point + distance * move for (_, move), distance in zip(lines, distances, strict=True))
    for (k, move), distance, each in zip(lines, distances, found, strict=True):
        if distance > 2 and trials.misfit(each) - trials.misfit(trial) < _PARABOLIC * distance**2:
            errors[k] = max(errors[k], abs(move[k]) * _reach(trials, trial, move)[0] / 2)
    shown = _least_errors(trials, trial)
    return np.where(_PARABOLIC * shown**2 > errors**2, shown, errors)


def _least_errors(trials: Trials, trial: Trial) -> np.ndarray:
    """What the runs so far show. At a kink of the misfit, its valley may leave along none of the probed lines."""
    others = trials.finished()
    distances = np.abs([each.point - trial.point for each in others])
    rises = np.array([trials.misfit(each) for each in others]) - trials.misfit(trial)
    is_near = (distances.max(axis=1) <= DISTINCT) & (rises < _PROBED**2)
    return (distances[is_near] / np.sqrt(np.maximum(rises[is_near], 4))[:, None]).max(axis=0)


def _room(point: np.ndarray, move: np.ndarray) -> float:
    """How many times the move fits in before a bound."""
    moving = move != 0
    return float(np.min(((move > 0) - point)[moving] / move[moving]))


def _reach(trials: Trials, trial: Trial, move: np.ndarray) -> tuple[float, bool]:
    """The furthest multiple of the move with a rise of chi-squared below 4, and whether that is short of the bounds."""

    def rises(lengths: np.ndarray) -> np.ndarray:
        found = trials.at(trial.point + np.outer(lengths, move))
        return np.array([trials.misfit(each) for each in found]) - trials.misfit(trial)

    room, furthest = _room(trial.point, move), _PROBED
    while furthest < room and rises(np.array([furthest]))[0] < _PROBED**2:
        furthest *= 2
    lengths = np.linspace(0, min(furthest, room), _SAMPLES + 1)
    last = np.flatnonzero(rises(lengths) < 4)[-1]
    return float(lengths[last : last + 2].mean()), bool(last < _SAMPLES)


def _onto_bounds(trials: Trials, trial: Trial, linear: Linearised, errors: np.ndarray) -> Trial:
    """SciPy's steps stay inside the bounds, so a descent that a bound stops ends just short of it."""
    unbounded = trial.point - linear.inverse @ trials.weighted(trial)
    bound = np.round(trial.point)
    is_near = np.abs(trial.point - bound) < np.minimum(_AT_BOUND * errors, 0.01) + 1e-9
    is_beyond = np.abs(unbounded - 0.5) >= 0.5
    [moved] = trials.at([np.where(is_near & is_beyond, bound, trial.point)])
    return moved if moved is not None and trials.misfit(moved) < trials.misfit(trial) + _BETTER else trial


def _correlation(linear: Linearised) -> np.ndarray:
    """Parameters that can only move together are fully correlated, and not at all with those that are fixed."""
    is_blind = linear.is_blind
    blind = linear.blind * is_blind
    covariance = np.where(is_blind | is_blind[:, None], blind.T @ blind, linear.covariance)
    sizes = np.sqrt(np.diag(covariance))
    return np.clip(covariance / np.outer(sizes, sizes), -1, 1)
