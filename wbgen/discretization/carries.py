"""z' b beside a flux that varies. Where b = alpha f + beta, a steady state's flux follows z by a linear rule."""

from __future__ import annotations

import numpy as np

from ..abi.constants import PAD
from ..formulas.trees import Node, evaluate, variables_of
from .coefficients import CellCoefficients

_STEEPEST = 50.0  # |alpha dz| in one cell. Beyond it alpha is near a pole, and the rule says nothing.


class Carries:
    """`rows` are a stretch and an offset for each of the four ways that support/sites.pxi names."""

    def __init__(self, coefficients: CellCoefficients, alpha: np.ndarray, beta: np.ndarray) -> None:
        self._coefficients, self._alpha, self._beta = coefficients, alpha, beta
        grid, (drops, jumps) = coefficients.grid, coefficients.drops
        if jumps is None:
            jumps = coefficients.steps()[PAD : PAD + grid.count + 1]
        # A face has the z of its left side, and the right end that beyond any jump there.
        to_left, to_right = -jumps[:-1], np.zeros(grid.count)
        to_right[-1] = 0.0 if grid.periodic else jumps[-1]
        from_cells = [to_left - drops[-2], to_right - drops[-1]]
        rises = from_cells + (from_cells if coefficients.method.order.number == 1 else [to_left, to_right])
        self.is_sound = bool(np.isfinite(beta).all() and (np.abs(alpha * drops[-2:]) < _STEEPEST).all())
        with np.errstate(all="ignore"):
            self.rows = grid.padded(*(row for rise in rises for row in _carry(alpha, beta, rise)), extend=True)

    @classmethod
    def of(cls, coefficients: CellCoefficients, alpha: Node, beta: Node) -> Carries | None:
        """None if z' b must be taken as a source."""
        if "t" in variables_of(alpha) | variables_of(beta):
            return None
        edges = coefficients.grid.edges
        alphas, betas = (evaluate(node, x=0.5 * (edges[:-1] + edges[1:])) for node in (alpha, beta))
        carries = cls(coefficients, alphas, betas)
        changes_sign = alphas.min() < 0 < alphas.max()  # most likely through a pole, where f is 0 and b is not
        return carries if carries.is_sound and not changes_sign else None

    def to_cell(self, at: float) -> tuple[float, float]:
        """The stretch and the offset from a position to the cell that holds it."""
        coefficients, edges = self._coefficients, self._coefficients.grid.edges
        cell = min(int(np.searchsorted(edges, at, side="right")), len(edges) - 1) - 1
        curve = coefficients.z_curve
        rise = 0.0 if curve is None else coefficients.z[cell] - curve.sides(np.array([at]))[1][0]
        stretch, offset = _carry(self._alpha[cell], self._beta[cell], np.array(rise))
        return float(stretch), float(offset)


def _carry(alpha: np.ndarray, beta: np.ndarray, rise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """df/dz = -(alpha f + beta), over a rise of z."""
    exponent = -alpha * rise
    return np.exp(exponent), -beta * rise * np.where(
        exponent == 0, 1.0, np.expm1(exponent) / np.where(exponent == 0, 1.0, exponent)
    )
