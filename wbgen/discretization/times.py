"""The times at which a run gives its outputs."""

from __future__ import annotations

from collections.abc import Iterable, Sized
from numbers import Integral, Real

import numpy as np

from .._machine import usable_memory
from ..data.fields import cell_values, real
from ..errors import ProblemError


def output_times(times: object, t_end: object, default_end: float | None, start: float) -> np.ndarray:
    """Rising, with the end as the last."""
    if times is None or (isinstance(times, (int, Integral)) and not isinstance(times, bool)):
        return _equal_intervals(1 if times is None else int(times), start, _end(t_end, default_end, start))
    if isinstance(times, Real | str):
        raise ProblemError(f"times = {times!r} is neither a list nor a count. For one output, give times=[{times}].")
    listed = cell_values(
        list(times) if isinstance(times, Iterable) and not isinstance(times, Sized) else times, "times"
    )
    if np.any(listed[1:] <= listed[:-1]):
        raise ProblemError("times must rise, with no time twice. Sort them.")
    end = _end(t_end, float(listed[-1]), start)
    if listed[0] < start or listed[-1] > end + 1e-14 * abs(end):
        raise ProblemError(
            f"times run from {listed[0]:g} to {listed[-1]:g}, but the run from {start:g} to {end:g}. "
            "Keep them within it, or leave t_end out."
        )
    return np.append(listed[listed < end - 1e-14 * abs(end)], end)


def _end(t_end: object, default: float | None, start: float) -> float:
    end = default if t_end is None else real(t_end, "t_end")
    if end is None:
        raise ProblemError("The run has no end. Give t_end, to solve() or to the Problem, or a list of times.")
    if end < start:
        raise ProblemError(f"t_end = {end:g} lies before the start at t = {start:g}. Give a later t_end.")
    return end


def _equal_intervals(count: int, start: float, end: float) -> np.ndarray:
    if count < 1:
        raise ProblemError(f"times = {count} is no number of intervals. Give 1 or more, or a list of times.")
    if count > 10**6 and 40 * count > usable_memory():  # a time, a mass, two inflows and one cell
        raise ProblemError(f"times = {count:,} outputs do not fit in this process's memory. Ask for fewer.")
    if end == start:
        return np.array([start])
    times = np.arange(count + 1.0)  # as numpy.linspace, in a third of its time
    times *= (end - start) / count
    if start:
        times += start
    times[-1] = end
    return times
