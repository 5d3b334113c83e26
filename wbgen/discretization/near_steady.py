"""Initial data that are a formula for a steady state of a flux that varies in x."""

from __future__ import annotations

import numpy as np

from ..data.curves import Curve
from ..formulas.trees import Node, evaluate
from .grid import Grid

_ACROSS = np.array([[1e-6], [0.25], [0.5], [0.75], [1 - 1e-6]])  # places in a cell; the middle one is its centre
_CLOSE = 0.1  # the data are near a steady state if they leave f this share of the change that the coefficients make


def steadied(averages: np.ndarray, curve: Curve, f: Node, grid: Grid, t: float) -> np.ndarray:
    """The scheme keeps a steady state's values at the centres, and not its averages. So each cell in which the data are
    close to one gets its centre's value. That changes O(dx**2), or a jump's place by half a cell."""
    x = grid.edges[:-1] + grid.width * _ACROSS
    u = curve(x)
    own, frozen = (np.ptp(evaluate(f, x=x, t=t, u=states), axis=0) for states in (u, u[2]))
    return np.where(own < _CLOSE * frozen, u[2], averages)
