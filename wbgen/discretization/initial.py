"""The state that a run starts from."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..data.conditions import Steady
from ..data.curves import Curve
from ..data.fields import InitialDatum, real
from ..data.restart import Restart
from ..errors import ProblemError
from ..formulas.quadrature import Rule
from ..formulas.trees import Formula, Values
from ..law.runnable import RunnableLaw
from .coefficients import WEIGHTS, CellCoefficients


class Unknowns(NamedTuple):
    values: np.ndarray
    lack_weights: bool  # they are plain averages, where the scheme needs those weighted by the capacity
    least: float
    most: float
    least_datum: float  # of the data that they were averaged from
    most_datum: float


class Initial:
    """`seed` is one of the initial states. It picks the stretch of u, where the law has several."""

    def __init__(self, datum: InitialDatum, coefficients: CellCoefficients, parameters: Mapping[str, float]) -> None:
        self.datum, self.coefficients, self.parameters = datum, coefficients, parameters
        grid = self.grid = coefficients.grid
        self.curve: Curve | None = None
        self.given: np.ndarray | None = None  # plain cell averages, to be taken as they are
        self._known: tuple[RunnableLaw | None, Unknowns] | None = None
        if isinstance(datum, Restart):
            if len(datum.edges) != len(grid.edges) or np.abs(datum.edges - grid.edges).max() > 1e-6 * np.min(
                grid.width
            ):
                raise ProblemError(
                    f"The solution to continue has {len(datum.u)} cells from {datum.edges[0]:g} to "
                    f"{datum.edges[-1]:g}, which is not this run's grid. "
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
        elif isinstance(datum, Steady):
            self.seed = real(datum.u.bind(parameters), "Steady's u")

    def unknowns(self, law: RunnableLaw) -> Unknowns:
        """The scheme's. They are worked out anew only for a law that they depend on."""
        known = self._known
        if known is None or known[0] not in (None, law):
            known = self._known = (law if self._needs(law) else None), self._unknowns_for(law)
        law.require_within(known[1].least_datum, known[1].most_datum, "initial")
        return known[1]

    def averages(self) -> Unknowns:
        """Those that need no law: the data's own. A Steady state is left to the driver, and has its u everywhere."""
        if self._known is None or self._known[0] is not None:
            self._known = None, self._unknowns_for(None)
        return self._known[1]

    def forget(self) -> None:
        """Free the unknowns, which are as large as a row of the run."""
        self._known = None

    def _needs(self, law: RunnableLaw) -> bool:
        varies = self.curve is not None and self.curve.constant is None
        return self.coefficients.is_sloped and (isinstance(self.datum, Steady) or varies)

    def _unknowns_for(self, law: RunnableLaw | None) -> Unknowns:
        datum, weighted, extremes = self.datum, self.coefficients.weighted, []
        if isinstance(datum, Restart) and weighted and datum.state is not None:
            values, weighted = datum.state, False
        elif self.given is not None:
            values = self.given
        elif isinstance(datum, Steady):
            values, weighted = np.full(self.grid.count, self.seed) if law is None else self._steady(datum, law), False
        elif self.curve is not None and self.curve.constant is not None:
            values, weighted = np.broadcast_to(self.curve.constant, self.grid.count), False
        else:
            assert self.curve is not None
            values, weighted = np.empty(self.grid.count), False
            extremes = self._average(self.curve, values, law)
        least, most = float(values.min()), float(values.max())
        return Unknowns(values, weighted, least, most, min([least, *extremes]), max([most, *extremes]))

    def _steady_averages(self, law: RunnableLaw, centre: np.ndarray, cells: slice) -> np.ndarray:
        """What the scheme holds for the steady state that has the value `centre` at each cell's own z."""
        coefficients = self.coefficients
        if not coefficients.method.order.at_nodes:
            return centre
        drops = coefficients.drops[0][:3, cells]
        rises = law.equilibrium(np.broadcast_to(centre, drops.shape), drops)[0] - centre
        return centre + WEIGHTS @ (rises * coefficients.capacities[:3, cells] if coefficients.weighted else rises)

    def _steady(self, steady: Steady[Formula], law: RunnableLaw) -> np.ndarray:
        coefficients, (low, high) = self.coefficients, self.grid.span
        at = low if steady.at is None else real(steady.at.bind(self.parameters), "Steady's at")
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
        stopped = law.equilibrium(seeds, (z_at - z) * (1 - 1e-12))[1]
        states = law.equilibrium(seeds, z_at - z)[0]
        if stopped.any() or not np.isfinite(states).all():
            end = int(np.argmin(np.where(stopped | ~np.isfinite(states), np.abs(places - at), np.inf)))
            reason = (
                "grows without bound"
                if abs(states[end]) > 1e30
                else f"reaches u = {states[end]:.6g}, where its branch of D ends,"
            )
            raise ProblemError(
                f"The Steady state through u = {self.seed:g} at x = {at:g} ends before the domain does: "
                f"it {reason} near x = {places[end]:.6g}. Start it from another u, or shorten the domain."
            )
        return self._steady_averages(law, states[: self.grid.count], slice(None))

    def _average(self, curve: Curve, u: np.ndarray, law: RunnableLaw | None) -> list[float]:
        """Fill u. Returns the extremes of the data, which the averages may hide."""
        coefficients, z_curve = self.coefficients, self.coefficients.z_curve
        sloped = law and coefficients.is_sloped and law.feels_z and coefficients.method.scheme.extended
        linear = law and law.derived.route == "affine" and not law.record.alpha and not coefficients.weighted
        corrects = sloped and z_curve is not None and not (linear and not curve.opaque and not z_curve.opaque)
        if corrects and z_curve is not None:
            curve = curve.joined(curve, z_curve)
        capacity = coefficients.capacity_curve if coefficients.weighted else None
        if capacity is not None:
            curve = curve.joined(curve, capacity)
        extremes = []
        for cells, rule in curve.rules(self.grid.edges):
            extremes += [float(rule.values.min()), float(rule.values.max())]
            if law is not None:
                law.require_within(extremes[-2], extremes[-1], "initial")
            weights = None if capacity is None else capacity(rule.nodes)
            u[cells] = _mean(rule, rule.values, weights)
            if corrects and law is not None and z_curve is not None:
                u[cells] += self._correction(
                    law, rule, z_curve(rule.nodes) - rule.each(coefficients.z[cells]), weights, cells
                )
        return extremes

    def _correction(
        self, law: RunnableLaw, rule: Rule, above: np.ndarray, weights: np.ndarray | None, cells: slice
    ) -> Values:
        """The averages of a steady state are not steady for the scheme, unless D is linear.

        In each cell where the data are close to a steady state, swap that state's average for the scheme's
        own value of it. This changes O(dx**2), or at order 5 O(dx**6).
        """
        levelled, stopped = law.equilibrium(rule.values, above)
        close = (rule.spread(levelled) < 0.5 * rule.spread(rule.values)) & (rule.largest(stopped.max(axis=0)) == 0)
        if not close.any():
            return 0.0
        centre = np.where(close, rule.mean(levelled), self.seed)
        steady = law.equilibrium(np.broadcast_to(rule.each(centre), above.shape), -above)[0]
        return np.where(close, self._steady_averages(law, centre, cells) - _mean(rule, steady, weights), 0.0)


def _mean(rule: Rule, values: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
    plain = rule.mean(values)
    if weights is None:
        return plain
    return plain + rule.mean((values - rule.each(plain)) * weights) / rule.mean(weights)
