"""A function of time as polynomials on panels, right to round-off."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..abi.constants import TABLE_TERMS
from ..data.curves import Curve
from ..errors import ProblemError
from ..formulas.quadrature import chebyshev
from ..formulas.roots import distinct
from ..formulas.trees import with_noise

_MOST_PANELS = 4_000_000
_NOISY = 6  # halvings after which a callable's misfit, if it is small, is taken for its own round-off


class Panels(NamedTuple):
    knots: np.ndarray
    rows: np.ndarray  # a row a panel: the powers of s, which runs from -1 to 1 across it


def fitted(curve: Curve, roots: np.ndarray) -> Panels:
    """Split the panels between `roots` at the curve's landmarks, and halve them until each series has converged.

    A panel's polynomial depends only on the root that it lies in.
    """
    offsets = 2.0 ** np.floor(np.log2(roots[1] - roots[0])) / 8 * 4.0 ** np.arange(-18, 1)
    close = (curve.marks[:, None] + np.concatenate([-offsets, [0.0], offsets])).ravel()
    knots = distinct(roots, curve.breaks, close)
    knots = knots[(roots[0] <= knots) & (knots <= roots[-1])]
    nodes, to_series, to_powers = chebyshev(TABLE_TERMS)
    low, high, size = knots[:-1], knots[1:], np.zeros(len(knots) - 1)
    lows: list[np.ndarray] = []
    rows: list[np.ndarray] = []
    while len(low):
        centre, half = 0.5 * (low + high), 0.5 * (high - low)
        times = centre[:, None] + half[:, None] * nodes
        values = curve(times)
        series = _times(values - values[:, :1], to_series)  # so that a constant is exact
        size = np.maximum(size, np.abs(values).max(axis=1))
        noise = 4e-16 * np.abs(centre) / np.maximum(half, 1e-300) * np.ptp(values, axis=1)
        if curve.node is not None:  # such as that of 1 - cos(t) near 0
            noise += np.nan_to_num(with_noise(curve.node, t=times)[1], posinf=0.0).max(axis=1)
        share = 1e-6 if curve.opaque and len(lows) >= _NOISY and len(low) > 4096 else 1e-14
        good = np.abs(series[:, -2:]).sum(axis=1) <= share * size + noise + 1e-280
        good |= half <= 1e-15 * np.abs(centre) + 1e-18 * (roots[1] - roots[0])
        powers = _times(series[good], to_powers)
        powers[:, 0] += values[good, 0]
        lows.append(low[good])
        rows.append(powers)
        low, high = np.concatenate([low[~good], centre[~good]]), np.concatenate([centre[~good], high[~good]])
        size = np.tile(size[~good], 2)
        if len(low) + sum(map(len, lows)) > (_MOST_PANELS // 8 if curve.opaque else _MOST_PANELS):
            raise too_fast(curve.name, f"near t = {np.median(low):.6g} it cannot be followed")
    order = np.argsort(np.concatenate(lows))
    return Panels(np.append(np.concatenate(lows)[order], knots[-1]), np.concatenate(rows)[order])


def _times(rows: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """rows @ matrix, summed in one order however many rows there are. BLAS does not promise that."""
    total = rows[:, :1] * matrix[0]
    for k in range(1, len(matrix)):
        total += rows[:, k : k + 1] * matrix[k]
    return total


def too_fast(name: str, reason: str) -> ProblemError:
    return ProblemError(
        f"{name} varies too fast: {reason}. Give its average over the fast cycles, or a Table, or solve a shorter run."
    )
