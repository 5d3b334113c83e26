"""The cell entropy inequality, evaluated after every step of an order-1 run."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..abi import PAD, EndKind, Query
from ..formulas.trees import evaluate
from ..law.integrals import EntropyFlux

if TYPE_CHECKING:
    from .run import Run


class Audit:
    """`largest` is the maximum of

        eta(new) - eta(u) + dt/(capacity dx) (G(u, T(right)) - G(T(left), u)) - eta'(new) gain,

    where `gain` is what a source, or an end that sets the flux, added to the cell.
    """

    def __init__(self, run: Run) -> None:
        self.run, self.largest = run, -np.inf
        self.G = EntropyFlux.of(run.law)
        self.entropy, self.slope = run.law.node("entropy"), run.law.node("entropy_slope")
        self.steps = np.zeros(run.grid.count + 1)
        if run.coefficients.largest_step:
            self.steps = run.coefficients.steps()[PAD : PAD + run.grid.count + 1].copy()
        for k, end in zip((0, -1), run.ends, strict=True):
            if end.kind != EndKind.VALUE and not run.grid.periodic:
                self.steps[k] = 0.0

    def _equilibria(self, u: np.ndarray, row: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each cell's left and right neighbour, brought to its own z."""
        run, law = self.run, self.run.law
        ghosts = [u[-1], u[0]] if run.grid.periodic else [u[0], u[-1]]
        ghosts = [row[2 + k] if end.kind == EndKind.VALUE else ghosts[k] for k, end in enumerate(run.ends)]
        left, right = np.append(ghosts[0], u), np.append(u, ghosts[1])
        rightwards, leftwards = law.move(left, -self.steps)[0], law.move(right, self.steps)[0]
        if run.options.scheme == "balanced":
            small, large = np.minimum(left, right), np.maximum(left, right)
            window = small - law.distance_from_rest(small), large + law.distance_from_rest(large)
            rightwards, leftwards = np.clip(rightwards, *window), np.clip(leftwards, *window)
        return rightwards[:-1], leftwards[1:]

    def check(self, row: np.ndarray) -> None:
        run, law = self.run, self.run.law
        u, new, ratio = run.unknowns(spare=True), run.unknowns(), row[0] / run.coefficients.masses
        left, right = self._equilibria(u, row)
        gain = run.source.gain(u, row) if run.source.count else np.zeros(len(u))
        if run.coefficients.stiffness:
            gain -= ratio * run.coefficients.standard_slopes * law.ask(Query.B, u)
        held = (new <= law.low) | (new >= law.high) if run.source.count else np.zeros(len(u), dtype=bool)
        for k, end in zip((0, -1), run.ends, strict=True):
            held[k] |= end.kind in (EndKind.FLUX, EndKind.WALL)
        if held.any():
            gain[held] = (new - u + ratio * (law.ask(Query.FLUX, u, right) - law.ask(Query.FLUX, left, u)))[held]
        change = (
            evaluate(self.entropy, u=new) - evaluate(self.entropy, u=u) + ratio * (self.G(u, right) - self.G(left, u))
        )
        change -= np.where(gain == 0, 0.0, evaluate(self.slope, u=new) * gain)
        self.largest = max(self.largest, float(np.fmax.reduce(change)))
