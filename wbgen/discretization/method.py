"""The arguments of `solve` that say how to run: checked, and with their defaults."""

from __future__ import annotations

from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from .._machine import usable_memory
from ..data.fields import cell_values, real
from ..errors import ProblemError, _did_you_mean

SCHEMES = ("balanced", "nolte-kroener", "standard")
ORDERS = (1, 2, 5)
_BYTES_A_CELL = {1: 100, 2: 200, 5: 400}
_MOST_CELLS = 2**31 - 2**16


class Options(NamedTuple):
    scheme: str = "balanced"
    order: int = 1
    cfl: float | None = None
    dt: float | None = None
    threads: int | None = None
    audit: bool = False

    def checked(self) -> Options:
        scheme, order, cfl, dt, threads, audit = self
        if not isinstance(scheme, str) or scheme not in SCHEMES:
            raise ProblemError(
                f"There is no scheme {scheme!r}.{_did_you_mean(scheme, SCHEMES)} Use one of {', '.join(SCHEMES)}."
            )
        if not is_whole(order) or order not in ORDERS:
            raise ProblemError(f"There is no order {order!r}. Use order=1, 2 or 5.")
        if order > 1 and scheme != "balanced":
            raise ProblemError(f'scheme="{scheme}" has order 1 only. Use scheme="balanced" for order {order}.')
        if order > 1 and audit:
            raise ProblemError("The cell entropy inequality is a property of order 1. Use audit=True with order=1.")
        if cfl is not None and dt is not None:
            raise ProblemError("Both cfl and dt are given, and each sets the time step. Give one of them.")
        if cfl is not None and not 0 < (cfl := real(cfl, "cfl")) <= 1:
            raise ProblemError(f"cfl = {cfl:g} is not a stable Courant number. Give one above 0 and at most 1.")
        if dt is not None and (dt := real(dt, "dt")) <= 0:
            raise ProblemError(f"dt = {dt:g} is not positive. Give a positive step, or leave dt out.")
        if threads is not None and not (is_whole(threads) and threads >= 1):
            raise ProblemError(f"threads = {threads!r} is not a count. Give 1 or more, or leave it out.")
        return Options(scheme, int(order), cfl, dt, None if threads is None else int(threads), bool(audit))


def is_whole(value: Any) -> bool:
    return not isinstance(value, bool) and (
        isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    )


def output_times(times: Any, t_end: Any, default_end: float | None, start: float) -> np.ndarray:
    """The output times, rising, with the end as the last."""
    count = 1 if times is None else times if isinstance(times, Integral) and not isinstance(times, bool) else None
    listed = np.empty(0)
    if count is None:
        if isinstance(times, Real | str):
            raise ProblemError(
                f"times = {times!r} is neither a list nor a count. For one output, give times=[{times}]."
            )
        listed = cell_values(
            times if hasattr(times, "__len__") or not hasattr(times, "__iter__") else list(times), "times"
        )
        if np.any(listed[1:] <= listed[:-1]):
            raise ProblemError("times must rise, with no time twice. Sort them.")
    end = real(t_end, "t_end") if t_end is not None else float(listed[-1]) if len(listed) else default_end
    if end is None:
        raise ProblemError("The run has no end. Give t_end, to solve() or to the Problem, or a list of times.")
    if end < start:
        raise ProblemError(f"t_end = {end:g} lies before the start at t = {start:g}. Give a later t_end.")
    if count is not None:
        if count < 1:
            raise ProblemError(f"times = {count} is no number of intervals. Give 1 or more, or a list of times.")
        require_memory(1, int(count) + 1, 1)
        return np.linspace(start, end, int(count) + 1) if end > start else np.array([start])
    if listed[0] < start or listed[-1] > end + 1e-14 * abs(end):
        raise ProblemError(
            f"times run from {listed[0]:g} to {listed[-1]:g}, but the run from {start:g} to {end:g}. "
            "Keep them within it, or leave t_end out."
        )
    return np.append(listed[listed < end - 1e-14 * abs(end)], end)


def require_memory(cells: int, outputs: int, order: int) -> None:
    needed = cells * _BYTES_A_CELL[order] + outputs * (8 * cells + 32)
    if needed > 10**8 and (needed > usable_memory() or cells > _MOST_CELLS):
        raise ProblemError(
            f"{cells:,} cells with {outputs:,} outputs need {needed // 10**9:,} GB of memory, and this "
            "machine has "
            f"{usable_memory() / 1e9:.0f} GB. "
            "Use fewer cells or times, or solver.snapshots, which stores no outputs."
        )
