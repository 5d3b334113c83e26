"""Derivatives of the residuals by the box's coordinates, from difference quotients that are checked.

A run jumps a little wherever a parameter changes its number of steps or substeps. A tiny move nearly always leaves
them all as they were, and gives the derivative to six digits. Where it does not, the change is not in proportion to
the move, and a wider move is taken, beside which the jump is small.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from .box import Box

# From moves of the point to the changes in the residuals; None where a run breaks down.
Changes: TypeAlias = Callable[[Sequence[np.ndarray]], list[np.ndarray | None]]

_NUDGES = 1e-6, 3e-5, 1e-3, 2e-2  # shares of a parameter's value, tried in turn
_NEAR_ZERO = 1e-3  # of the bounds' width: a smaller value is moved as if it were this large
_WIDEST = 0.1  # of the bounds' width, for any move
_IN_PROPORTION = 0.02  # the error of a quotient that is taken at once
_NO_DERIVATIVE = 0.3  # an error from which on only the widest move says anything


class _Quotient(NamedTuple):
    error: float
    slopes: np.ndarray


def derivatives(box: Box, point: np.ndarray, changes: Changes, count: int) -> np.ndarray:
    """A row for each of `count` residuals, and a column for each coordinate."""
    sizes = np.clip(np.abs(box.values(point) / box.slopes(point)), _NEAR_ZERO, 1 / _NEAR_ZERO)
    inward, axes = np.where(point < 0.5, 1, -1), np.eye(len(point))
    lengths = inward * _NUDGES[0] * sizes
    *alone, together = changes([*np.diag(lengths), 2 * lengths])
    finished = [change for change in alone if change is not None]
    if together is not None and len(finished) == len(alone):  # one more run checks them all
        least = min((np.linalg.norm(change) for change in finished if change.any()), default=0.0)
        if np.linalg.norm(together / 2 - sum(finished)) <= _IN_PROPORTION * least:
            return np.column_stack(finished) / lengths

    best = [_Quotient(_NO_DERIVATIVE, np.zeros(count)) for _ in point]
    for nudge, side in [(nudge, 1) for nudge in _NUDGES] + [(_NUDGES[0], -1)]:  # outwards, if the runs break down
        lengths = side * inward * np.minimum(nudge * sizes, _WIDEST)
        unsure = [
            k for k, each in enumerate(best) if each.error > _IN_PROPORTION and (side > 0 or not each.slopes.any())
        ]
        found = changes([times * lengths[k] * axes[k] for k in unsure for times in (1, 2)])
        for k, once, twice in zip(unsure, found[::2], found[1::2], strict=True):
            if once is not None and twice is not None:
                error = np.linalg.norm(twice - 2 * once) / (np.linalg.norm(twice) or 1.0)
                quotient = _Quotient(min(float(error), _NO_DERIVATIVE), twice / (2 * lengths[k]))
                best[k] = quotient if quotient.error <= best[k].error else best[k]
    return np.column_stack([each.slopes for each in best])
