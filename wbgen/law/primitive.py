"""Integrals over u: tables of piecewise polynomials, and the check that a closed form must pass instead."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..abi.constants import TABLE_TERMS
from ..abi.law import Integral
from ..errors import ProblemError
from ..formulas.quadrature import GAUSS, chebyshev
from ..formulas.roots import distinct
from ..formulas.trees import Node, evaluate, with_noise
from .admissible import around, octave_grid

_MOST_PANELS = 200_000


def _fit(integrand: Node, knots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Halve panels until each series has converged. Returns the knots, and each panel's series in powers."""
    nodes, to_series, to_powers = chebyshev(TABLE_TERMS)
    low, high, lows, fits = knots[:-1], knots[1:], [], []
    while len(low):
        centre, half = 0.5 * (low + high), 0.5 * (high - low)
        values, noise = with_noise(integrand, u=centre[:, None] + half[:, None] * nodes)
        values = np.where(np.isfinite(values), values, 0.0)  # 0/0, within round-off of a node
        series = values @ to_series
        size, last, before = (
            np.abs(values).max(axis=1),
            *(np.abs(series[:, k : k + 2]).sum(axis=1) for k in (TABLE_TERMS - 2, TABLE_TERMS - 4)),
        )
        left_out = last * np.minimum(1.0, 4 * last / (before + 1e-300))  # the series goes on falling as it has
        good = left_out <= 1e-15 * size + 1e-280
        good |= (last <= 8e-15 * size + 4 * np.fmin(noise, np.inf).max(axis=1)) | (
            half <= 1e-14 * np.abs(centre) + 1e-34
        )
        lows.append(low[good])
        fits.append(series[good] @ to_powers)
        low, high = np.concatenate([low[~good], centre[~good]]), np.concatenate([centre[~good], high[~good]])
        if len(low) > _MOST_PANELS:
            raise ProblemError(
                f"The law varies too fast near u = {np.median(low):.6g} to be tabulated. "
                "Give states= that leave that out."
            )
    order = np.argsort(np.concatenate(lows))
    return np.append(np.concatenate(lows)[order], knots[-1]), np.concatenate(fits)[order]


def _rows(integrand: Node, start: float, stop: float, special: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    knots, slopes = _fit(integrand, octave_grid(start, stop, 2, special, around(special, 1)))
    centre, half = 0.5 * (knots[1:] + knots[:-1]), 0.5 * np.diff(knots)
    rises = half[:, None] * slopes / np.arange(1, TABLE_TERMS + 1)
    below = rises @ (-1.0) ** np.arange(TABLE_TERMS)  # from a panel's left end to its centre
    whole = below + rises.sum(axis=1)
    if start <= 0 <= stop:
        anchor = int(np.searchsorted(knots, 0.0))
    else:  # where the integral changes least: it then keeps its digits everywhere
        change = np.abs(slopes[:, 0] * centre)
        quiet = np.flatnonzero(change <= 4 * change.min())
        anchor = int(quiet[np.argmin(np.abs(np.log(np.abs(centre[quiet]))))])
    sums = whole.astype(np.longdouble)
    at_knots = np.concatenate([-np.cumsum(sums[:anchor][::-1])[::-1], [0.0], np.cumsum(sums[anchor:])])
    return knots, np.column_stack([centre, 1 / half, (at_knots[:-1] + below).astype(float), slopes, rises])


class Tabulated:
    """The integral on each of some intervals, from 0 where 0 is in it. `rows` is laid out for the kernel."""

    def __init__(self, integrand: Node, intervals: list[tuple[float, float]], special: np.ndarray) -> None:
        knots, rows = [], []
        for start, stop in intervals:
            ends, panels = _rows(integrand, start, stop, special)
            ends[-1] = np.nextafter(ends[-1], np.inf) + 1e-300  # the last panel holds its end too
            knots.append(ends)
            rows += [panels, np.full((1, panels.shape[1]), np.nan)]  # and a gap follows
        self.knots = np.maximum.accumulate(np.concatenate([*knots, [np.inf]]))
        self.rows = np.ascontiguousarray(np.concatenate(rows or [np.full((1, 3 + 2 * TABLE_TERMS), np.nan)]))
        self.record = Integral(len(self.rows), self.knots.ctypes.data, self.rows.ctypes.data)

    def __call__(self, u: np.ndarray) -> np.ndarray:
        panel = np.searchsorted(self.knots, u, side="right") - 1
        rows = self.rows[np.minimum(panel, len(self.rows) - 1)]  # a place before the first panel finds the last gap
        s, total = (u - rows[..., 0]) * rows[..., 1], 0.0
        for k in range(rows.shape[-1] - 1, 2 + TABLE_TERMS, -1):
            total = (total + rows[..., k]) * s
        return np.where(u == 0, 0.0 * total, rows[..., 2] + total)


def closed_form_holds(
    closed: Node,
    integrand: Node,
    intervals: list[tuple[float, float]],
    grid: np.ndarray,
    compiled: Callable[[np.ndarray], np.ndarray] | None = None,
) -> bool:
    """Whether a closed integral is right, has no jump, and keeps its digits, on all the intervals."""
    nodes, weights, nulls = GAUSS[5]
    for start, stop in intervals:
        points = distinct(grid[(start <= grid) & (grid <= stop)][::2], np.array([start, stop]))
        values, noise = with_noise(closed, u=points)
        if compiled is not None:
            values = compiled(points)
        widths = np.diff(points)
        slopes, slope_noise = with_noise(integrand, u=points[:-1] + widths * nodes[:, None])
        with np.errstate(all="ignore"):
            sizes = np.abs(slopes).max(axis=0)
            doubt = widths * (1e-10 * sizes + 10 * np.abs(nulls @ slopes).max(axis=0) ** 2 / (sizes + 1e-300))
            doubt += 8 * (noise[1:] + noise[:-1] + widths * slope_noise.max(axis=0))
            wrong = np.abs(np.diff(values) - widths * (weights @ slopes)) > doubt
            scale = np.abs(values) + np.abs(points * evaluate(integrand, u=points))
            blurred = (noise > 1e-13 * scale + 1e-280) & (points != 0)
        if wrong.any() or blurred.any() or not np.isfinite(values).all():
            return False
    return True
