"""Data in time: what each step or stage is told of them, and where steps must end to resolve them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..data.curves import Curve
from ..formulas.quadrature import is_near, knots_within
from ..formulas.roots import NONE, distinct


def _stage_series() -> np.ndarray:
    """Each stage of the ten-stage method as a series in dt d/dt, when it integrates a smooth function."""
    stages: list[np.ndarray] = []
    now = np.array([1.0, 0.0, 0.0, 0.0])
    for stage in range(10):
        if stage == 5:
            now = 0.6 * stages[0] + 0.4 * now
        stages.append(now)
        now = now + np.append(0.0, now[:-1]) / 6
    return np.array(stages)


_SERIES = _stage_series()
STAGE_TIMES = _SERIES[:, 1]
_LEGENDRE = np.array([[-1.0, 2, 0, 0], [1, -6, 6, 0], [-1, 12, -30, 20]])  # P1 to P3 on (0, 1), in powers
_AT_STAGE_TIMES = STAGE_TIMES[:, None] ** np.arange(4) @ _LEGENDRE.T
# A boundary value must lag as the stages inside do, or it costs the method its order.
_AS_STAGES_SEE_IT = (_SERIES * [1, 1, 2, 6]) @ _LEGENDRE.T


class Signal(NamedTuple):
    curve: Curve
    is_state: bool = False  # a value of u, rather than a rate

    def over(self, times: np.ndarray, order: int) -> np.ndarray:
        """A row a step, a column a stage. The stages' mean is the step's exact average."""
        rule = self.curve.rule(times, local=True)
        means = rule.mean()
        if order < 5:
            return means[:, None]
        place = (rule.nodes - rule.each(times[:-1])) / rule.each(np.diff(times))
        smooth = np.ones(len(means))
        smooth[np.searchsorted(times, knots_within(times, self.curve.jumps[0], NONE)) - 1] = 0.0
        stages, excess = 0.0, rule.values - rule.each(means)
        for degree, powers in enumerate(_LEGENDRE):
            moment = (2 * degree + 3) * smooth * rule.mean(excess * np.polyval(powers[::-1], place))
            stages = stages + moment[:, None] * (_AS_STAGES_SEE_IT if self.is_state else _AT_STAGE_TIMES)[:, degree]
        # A datum of one sign keeps it: the parabola through a steep pulse would dip across zero.
        one_sign = (rule.largest(rule.values.max(axis=0)) <= 0) | (rule.largest(-rule.values.min(axis=0)) <= 0)
        dip = (-np.sign(means)[:, None] * stages).max(axis=1)
        share = np.where(one_sign & (dip > np.abs(means)), np.abs(means) / (dip + 1e-300), 1.0)
        return means[:, None] + share[:, None] * stages


class Cuts:
    """Times that keep any one step from spanning much of a datum's range. Averaging alone keeps a pulse's
    integral, but not its flux where f is not linear, nor a source that is undone within the step."""

    def __init__(self, curves: list[tuple[Curve, float]]) -> None:
        jumps, self._levels = [NONE], []
        for curve, fraction in curves:
            points, values = curve.samples
            size, change = float(np.ptp(values)), np.abs(np.diff(values))
            if size > 1e-13 * np.abs(values).max():
                places, heights = curve.jumps
                jumps.append(places[np.abs(heights) > 0.01 * size])
                change[np.searchsorted(points, places) - 1] = 0.0
                travel = np.concatenate([[0.0], np.cumsum(change)])
                levels = np.arange(fraction * size * 1e-6, travel[-1], fraction * size)
                self._levels.append(np.interp(np.append(levels, travel[-1] * (1 - 1e-9)), travel, points))
        self._jumps = distinct(*jumps)

    def refine(self, times: np.ndarray) -> np.ndarray:
        extra = [self._jumps]
        for levels in self._levels:
            places = np.searchsorted(levels, times)
            counts = np.diff(places)
            extra.append(levels[places[0] : places[-1]][np.repeat(counts > 1, counts)])
        cuts = distinct(*extra)
        cuts = cuts[(times[0] < cuts) & (cuts < times[-1])]
        return distinct(times, cuts[~is_near(cuts, times)[0]]) if len(cuts) else times
