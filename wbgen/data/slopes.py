"""The slope of z, which the paper's proof needs to be bounded."""

from __future__ import annotations

import numpy as np

from ..errors import ProblemError
from ..formulas.roots import sections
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
