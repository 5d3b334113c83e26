"""The slope of z, which the paper's proof needs to be bounded."""

from __future__ import annotations

import numpy as np

from ..errors import ProblemError
from ..formulas.roots import distinct, sections
from .curves import Curve
from .fields import interval
from .problem_data import ProblemData


def describe_z(data: ProblemData) -> str:
    """A line for the list of assumptions, on the problem's own z."""
    verdict = "unchecked"
    if data.domain is not None and not isinstance(data.z, np.ndarray):
        try:
            span = interval(data.domain, "domain", data.parameters)
            largest_slope(Curve.of(data.z, "z", "x", span, data.parameters))
            verdict = "holds"
        except ProblemError:
            verdict = "fails"
    return f"  {verdict:9}  z is Lipschitz continuous"


def largest_slope(curve: Curve) -> float:
    if curve.constant is not None:
        return 0.0
    if len(curve.jumps[0]):
        raise ProblemError(
            f"z jumps at x = {curve.jumps[0][0]:g}, so z' is unbounded and C_T is not defined. Use a continuous z."
        )
    _require_no_cusp(curve)
    points, values = curve.samples
    wide = np.diff(points) > 1e-9 * (curve.high - curve.low)
    slopes = np.where(wide, np.abs(np.diff(values) / np.diff(points)), 0.0)
    best = int(np.argmax(slopes))
    low, high = points[max(best - 1, 0), None], points[min(best + 2, len(points) - 1), None]
    for _ in range(2):
        points = sections(low, high)[0]
        slopes = np.abs(np.diff(curve(points)) / np.diff(points))
        best = int(np.argmax(slopes))
        low, high = points[max(best - 1, 0), None], points[min(best + 2, 64), None]
    return float(slopes[best])


def _require_no_cusp(curve: Curve) -> None:
    """At a root's zero, as in sqrt(x), the slope is the larger the nearer it is taken."""
    places = distinct(curve.inner_breaks, np.array([curve.low, curve.high]))
    gaps = (curve.high - curve.low) * np.array([[1e-6], [2e-6], [1e-8], [2e-8], [1e-10], [2e-10]])
    for side, starts in ((1, places[:-1]), (-1, places[1:])):
        values = curve(np.clip(starts + side * gaps, curve.low, curve.high))
        rises = np.abs(values[1::2] - values[::2])
        slopes = rises / gaps[::2]
        steepens = (
            (slopes[2] > 1.1 * slopes[1]) & (slopes[1] > 1.1 * slopes[0]) & (rises[2] > 1e-12 * np.abs(values[4]))
        )
        if steepens.any():
            raise ProblemError(
                f"z' is unbounded at x = {starts[steepens][0]:g}, so C_T is not defined. Use a z with a finite slope."
            )
