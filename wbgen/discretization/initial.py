"""The state that a run starts from."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..data.conditions import Steady
from ..data.curves import Curve
from ..data.fields import real
from ..data.restart import Restart
from ..errors import ProblemError
from ..formulas.quadrature import Rule
from ..law.compiled import Law
from .coefficients import WEIGHTS, CellCoefficients


class Initial:
    """`seed` is one of the initial states. It picks the stretch of u, where the law has several."""

    def __init__(self, datum: Any, coefficients: CellCoefficients, parameters: Mapping[str, float]) -> None:
        self.datum, self.coefficients, self.parameters = datum, coefficients, parameters
        grid = self.grid = coefficients.grid
        self.curve: Curve | None = None
        self.given: np.ndarray | None = None  # plain cell averages, to be taken as they are
        if isinstance(datum, Restart):
            if len(datum.edges) != len(grid.edges) or np.abs(datum.edges - grid.edges).max() > 1e-6 * np.min(
                grid.width
            ):
                raise ProblemError(
                    f"The solution to continue has {len(datum.u)} cells from {datum.edges[0]:g} to "
                    f"{datum.edges[-1]:g}, "
                    "which is not this run's grid. "
                    "Pass cells=solution.edges, or a Table of its values as initial."
                )
            self.given = datum.u
        elif isinstance(datum, np.ndarray):
            self.given = grid.sized(datum, "initial")
        elif not isinstance(datum, Steady):
            self.curve = Curve.of(datum, "initial", "x", grid.span, parameters)
        if self.given is not None:
            self.seed = float(self.given[0])
        elif self.curve is not None:
            self.seed = float(self.curve(np.array([grid.edges[0] + 0.382 * (grid.edges[1] - grid.edges[0])]))[0])
        else:
            self.seed = real(datum.u.bind(parameters), "Steady's u")

    def fill(self, u: np.ndarray, law: Law) -> bool:
        """Set the scheme's unknowns. Returns False if they are plain averages where it needs weighted ones."""
        coefficients = self.coefficients
        if isinstance(self.datum, Restart) and coefficients.weighted and self.datum.state is not None:
            u[:] = self.datum.state
        elif self.given is not None:
            u[:] = self.given
            return not coefficients.weighted
        elif self.curve is None:
            u[:] = self._steady(law)
        elif self.curve.constant is not None:
            u[:] = self.curve.constant
        else:
            self._average(self.curve, u, law)
        return True

    def _unknowns(self, law: Law, centre: np.ndarray, cells: slice) -> np.ndarray:
        """What the scheme holds for the steady state that has the value `centre` at each cell's own z."""
        coefficients = self.coefficients
        if coefficients.options.order < 5:
            return centre
        drops = coefficients.drops[0][:3, cells]
        rises = law.move(np.broadcast_to(centre, drops.shape), drops)[0] - centre
        return centre + WEIGHTS @ (rises * coefficients.capacities[:3, cells] if coefficients.weighted else rises)

    def _steady(self, law: Law) -> np.ndarray:
        coefficients, (low, high) = self.coefficients, self.grid.span
        at = low if self.datum.at is None else real(self.datum.at.bind(self.parameters), "Steady's at")
        if not low <= at <= high:
            raise ProblemError(
                f"Steady's at = {at:g} lies outside the domain. Give a position from {low:g} to {high:g}."
            )
        law.require_within(self.seed, self.seed, "Steady's u")
        z, places, curve = coefficients.z, 0.5 * (self.grid.edges[1:] + self.grid.edges[:-1]), coefficients.z_curve
        if curve is None:
            z_at = z[min(int(np.searchsorted(self.grid.edges, at, side="right")), len(z)) - 1]
        else:
            z_at = curve.at_edges(np.array([low, at, high]) if low < at < high else np.array([low, high]))[1][
                int(at > low)
            ]
            places, z = np.concatenate([places, curve.samples[0]]), np.concatenate([z, curve.samples[1]])
        seeds = np.full(len(z), self.seed)
        stopped = law.move(seeds, (z_at - z) * (1 - 1e-12))[1]
        states = law.move(seeds, z_at - z)[0]
        if stopped.any() or not np.isfinite(states).all():
            end = int(np.argmin(np.where(stopped | ~np.isfinite(states), np.abs(places - at), np.inf)))
            reason = (
                "grows without bound"
                if abs(states[end]) > 1e30
                else f"reaches u = {states[end]:.6g}, where its branch of D ends,"
            )
            raise ProblemError(
                f"The Steady state through u = {self.seed:g} at x = {at:g} ends before the domain does: "
                f"it {reason} "
                f"near x = {places[end]:.6g}. Start it from another u, or shorten the domain."
            )
        return self._unknowns(law, states[: self.grid.count], slice(None))

    def _average(self, curve: Curve, u: np.ndarray, law: Law) -> None:
        coefficients, z_curve = self.coefficients, self.coefficients.z_curve
        sloped = coefficients.acts_on(law) and coefficients.options.scheme == "balanced"
        linear = law.route == "affine" and not law.record.growth and not coefficients.weighted
        corrects = sloped and z_curve is not None and not (linear and not curve.opaque and not z_curve.opaque)
        if corrects and z_curve is not None:
            curve = curve.joined(curve, z_curve)
        capacity = coefficients.capacity_curve if coefficients.weighted else None
        if capacity is not None:
            curve = curve.joined(curve, capacity)
        for cells, rule in curve.rules(self.grid.edges):
            law.require_within(float(rule.values.min()), float(rule.values.max()), "initial")
            weights = None if capacity is None else capacity(rule.nodes)
            u[cells] = _mean(rule, rule.values, weights)
            if corrects and z_curve is not None:
                u[cells] += self._correction(
                    law, rule, z_curve(rule.nodes) - rule.each(coefficients.z[cells]), weights, cells
                )

    def _correction(self, law: Law, rule: Rule, above: np.ndarray, weights: np.ndarray | None, cells: slice) -> Any:
        """The averages of a steady state are not steady for the scheme, unless D is linear.

        In each cell where the data are close to a steady state, swap that state's average for the scheme's
        own value of it. This changes O(dx**2), or at order 5 O(dx**6).
        """
        levelled, stopped = law.move(rule.values, above)
        close = (rule.spread(levelled) < 0.5 * rule.spread(rule.values)) & (rule.largest(stopped.max(axis=0)) == 0)
        if not close.any():
            return 0.0
        centre = np.where(close, rule.mean(levelled), self.seed)
        steady = law.move(np.broadcast_to(rule.each(centre), above.shape), -above)[0]
        return np.where(close, self._unknowns(law, centre, cells) - _mean(rule, steady, weights), 0.0)


def _mean(rule: Rule, values: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
    plain = rule.mean(values)
    if weights is None:
        return plain
    return plain + rule.mean((values - rule.each(plain)) * weights) / rule.mean(weights)
