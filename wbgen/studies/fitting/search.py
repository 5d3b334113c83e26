"""The search for the least misfit.

Where a front passes a detector early or late, the misfit of the values is flat, or has false minima. The misfit of
their running sums grows steadily with the delay. So the search scans the box, descends from the most promising points,
by way of the running sums or directly, and goes on until it has found the same best minimum twice.

A coarser grid is cheaper, and its wider fronts make the misfit smoother. So the search is made there first, and its
minima are followed to the finer grid. Only if that ends badly is the finer grid scanned too.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from .noise import streakiness
from .trials import Trial, Trials

_SCANNED = 10  # points for each parameter
_RESCANS = 4  # times as many more, if nearly all broke down or the best fit is poor
_FEWEST_STARTS = 3
_POOR = 0.1  # of a record's size: residuals larger than this, and in streaks, may be those of a false minimum
_APART = 0.15  # of the box's width: the least distance between two starts
_MOST_STEPS = 60  # of a descent; it usually takes five to ten

_COARSER = 1 / 4  # of the cells: a sixteenth of the work
_FEWEST_CELLS = 40  # on a coarser grid, which must still show the waves; smaller runs are mostly set-up anyway
_PROMISING = 3  # times the least misfit on the coarser grid, whose own error may have changed the minima's order

# The approach by running sums. Lengths are shares of the box's width.
_WIDEST = 0.08  # difference
_LONGEST = 0.3  # step
_SHORTEST = 1e-3  # step; from there on true derivatives do better
_PROGRESS = 0.8  # it ends when two steps in a row leave more than this share of the misfit
_MOST_APPROACHES = 15

DISTINCT = 0.01  # of the box's width; nearer minima are ripples of the same one

# A descent ends when its next step would be shorter than this many standard errors.
ROUGHLY, CLOSELY = 0.2, 0.02


class _Arrived(Exception):
    """Ends a descent."""


def search(trials: Trials) -> list[Trial]:
    """The minima that were found, the least first."""
    minima = _on_this_grid(trials)
    if not minima:
        assert trials.first_failure is not None
        values = trials.box.text(trials.box.default)
        trials.first_failure.add_note(f"That was at {values}. All {trials.count} trials across the bounds failed.")
        raise trials.first_failure
    return minima


def _on_this_grid(trials: Trials) -> list[Trial]:
    followed = _from_coarser_grid(trials)
    if _times_found(trials, followed) >= 2 and not _is_poor(trials, followed[0]):
        return followed
    count = _SCANNED * len(trials.box.default)
    points = trials.box.spread((1 + _RESCANS) * count)
    scanned = trials.at([trials.box.default])  # alone, so that the sweep learns how long a run takes
    minima = _minima(trials, scanned + trials.at(points[:count]), followed, (0.1, 0.6))
    if len(minima) < _FEWEST_STARTS or _is_poor(trials, minima[0]):
        minima += _minima(trials, trials.at(points[count:]), [], (0.6, 0.9))
    return sorted(minima, key=trials.misfit)


def _from_coarser_grid(trials: Trials) -> list[Trial]:
    """Each promising minimum of that grid is followed directly, and the least also by way of the running sums."""
    coarser = trials.refined(_COARSER)
    if not _FEWEST_CELLS <= coarser.cell_count <= trials.cell_count / 2:
        return []
    if coarser.at([trials.box.default])[0] is None and trials.at([trials.box.default])[0] is not None:
        return []  # some datum is an array of cell values
    found = _on_this_grid(coarser)
    points: list[np.ndarray] = []
    for each in found:
        is_new = all(np.abs(each.point - point).max() > DISTINCT for point in points)
        if is_new and coarser.misfit(each) <= _PROMISING * coarser.misfit(found[0]) + 1:
            points.append(each.point)
    starts = [start for start in trials.at(points[:_FEWEST_STARTS]) if start is not None]
    trials.progress.draw(0.6 * trials.refinement)
    minima = [descend(trials, start, ROUGHLY) for start in starts]
    if starts:
        start = min(zip(minima, starts, strict=True), key=lambda pair: trials.misfit(pair[0]))[1]
        minima.append(descend(trials, _approach(trials, start), ROUGHLY))
    return sorted(minima, key=trials.misfit)


def _minima(
    trials: Trials, scanned: Sequence[Trial | None], known: Sequence[Trial], shares: tuple[float, float]
) -> list[Trial]:
    """With the `known` ones. On the user's grid, the progress bar goes from the first of `shares` to the second."""
    minima = list(known)
    most = len(known) + 4 + 3 * len(trials.box.default)
    for start, by_sums in _starts(trials, [each for each in scanned if each is not None]):
        trials.progress.draw(float(np.interp(len(minima), (0, most), shares)) * trials.refinement)
        found = descend(trials, _approach(trials, start) if by_sums else start, ROUGHLY)
        minima = sorted([*minima, found], key=trials.misfit)
        if len(minima) == most or (len(minima) >= len(known) + _FEWEST_STARTS and _is_settled(trials, minima)):
            break
    return minima


def _is_noise(trials: Trials, trial: Trial) -> bool:
    return not any(streakiness(trials.weighted(trial)[part]) for part in trials.noise.parts)


def _is_poor(trials: Trials, trial: Trial) -> bool:
    return trials.noise.unexplained(trial.residuals) > _POOR and not _is_noise(trials, trial)


def _running_sums(trials: Trials, trial: Trial) -> np.ndarray:
    rows = trials.weighted(trial)
    return np.concatenate([np.cumsum(rows[part]) / len(rows[part]) for part in trials.noise.parts])


def _starts(trials: Trials, scanned: Sequence[Trial]) -> Iterator[tuple[Trial, bool]]:
    """In turn the best by running sums and by values, each away from the earlier ones of its kind."""
    ranked = {
        True: sorted(scanned, key=lambda trial: float(np.linalg.norm(_running_sums(trials, trial)))),
        False: sorted(scanned, key=trials.misfit),
    }
    while any(ranked.values()):
        for by_sums in (True, False):
            if ranked[by_sums]:
                start = ranked[by_sums][0]
                ranked[by_sums] = [each for each in ranked[by_sums] if np.abs(each.point - start.point).max() > _APART]
                yield start, by_sums


def _is_settled(trials: Trials, minima: Sequence[Trial]) -> bool:
    if trials.noise.is_exact(minima[0].residuals):
        return True
    return _times_found(trials, minima) >= (2 if _is_noise(trials, minima[0]) else 4)


def _times_found(trials: Trials, minima: Sequence[Trial]) -> int:
    """How many are as good as the first, to within two standard errors."""
    if not minima:
        return 0
    best = trials.misfit(minima[0])
    as_good = best + 4 * best / len(minima[0].residuals)
    return sum(trials.misfit(each) <= as_good or trials.noise.is_exact(each.residuals) for each in minima)


def _approach(trials: Trials, best: Trial) -> Trial:
    """Gauss-Newton steps on the running sums, with wide differences in place of derivatives.

    A sharp front passes one measurement after another, so even the sums change in small stairs. Each difference is
    therefore made about as large as the misfit that is left, along the principal axes of the last Jacobian.
    """
    from scipy.optimize import lsq_linear

    def size(trial: Trial) -> float:
        return float(np.linalg.norm(_running_sums(trials, trial)))

    moves, stalls = _WIDEST * np.eye(len(best.point)), 0
    for _ in range(_MOST_APPROACHES):
        start, sums = best, _running_sums(trials, best)
        inward = [move if np.all(np.abs(start.point + move - 0.5) <= 0.5) else -move for move in moves]
        near = [each for each in trials.at(start.point + move for move in inward) if each is not None]
        if not near:
            break
        changes = [_running_sums(trials, each) - sums for each in near]
        slopes = np.linalg.lstsq([each.point - start.point for each in near], changes)[0].T
        limits = np.maximum(-start.point, -_LONGEST), np.minimum(1 - start.point, _LONGEST)
        step = lsq_linear(slopes, -sums, limits, method="bvls").x
        for share in (1, 0.4):
            [stepped] = trials.at([start.point + share * step])
            if stepped is not None and size(stepped) < size(start):
                near.append(stepped)
                break
        best = min([start, *near], key=size)
        stalls = stalls + 1 if size(best) > _PROGRESS * size(start) else 0
        if stalls == 2 or np.abs(step).max() < _SHORTEST:
            break
        _, gains, axes = np.linalg.svd(slopes, full_matrices=False)
        lengths = size(best) / np.maximum(gains, size(best) / _WIDEST)
        moves = axes * lengths[:, None] * (-1) ** stalls
    return best


def descend(trials: Trials, start: Trial, tolerance: float) -> Trial:
    """To the nearest minimum. SciPy sizes its first step by the distance from the origin, so it gets each point + 1."""
    from scipy.optimize import least_squares

    best, slopes = start, None

    def size(trial: Trial) -> float:
        return float(np.linalg.norm(trials.weighted(trial)))

    def residuals(shifted: np.ndarray) -> np.ndarray:
        nonlocal best
        if slopes is None:
            return trials.weighted(start)
        change = np.linalg.norm(slopes @ (shifted - 1 - best.point))
        if not change > tolerance * size(best) / np.sqrt(len(slopes)) or trials.noise.is_exact(best.residuals):
            raise _Arrived
        [trial] = trials.at([shifted - 1])
        if trial is None:
            return np.full(len(slopes), np.inf)  # SciPy then tries a shorter step
        best = min(best, trial, key=size)
        return trials.weighted(trial)

    def jacobian(shifted: np.ndarray) -> np.ndarray:
        nonlocal slopes
        slopes = trials.jacobian(best)  # SciPy asks only where it has just improved
        if not (slopes.T @ trials.weighted(best)).any():
            raise _Arrived
        return slopes

    with suppress(_Arrived), np.errstate(all="ignore"):
        least_squares(
            residuals, start.point + 1, jacobian, (1, 2), ftol=None, xtol=1e-13, gtol=None, max_nfev=_MOST_STEPS
        )
    return best
