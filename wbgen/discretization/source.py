"""The source of one run, in the kernel's terms."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..data.curves import Curve
from ..errors import ProblemError
from ..formulas.separation import Term, separate
from ..formulas.trees import ONE, Formula, Node, Tree, bind, call, evaluate, fix, names_in
from .coefficients import NODES, WEIGHTS, CellCoefficients
from .grid import address
from .signals import STAGE_TIMES, Signal

# The quadratic through a step's three Gauss times, at the times of the stages.
_STAGE_SHARES = np.vander(STAGE_TIMES, 3) @ np.linalg.inv(np.vander(NODES, 3))


class Source:
    """A factor that the kernel lacks (it came with `solve`) is sampled here, at three times in every step."""

    def __init__(
        self,
        datum: Any,
        compiled: tuple[Tree, ...],
        coefficients: CellCoefficients,
        span: tuple[float, float],
        parameters: Mapping[str, float],
    ) -> None:
        self.coefficients, self.span, grid = coefficients, span, coefficients.grid
        self.signals: list[Signal] = []
        self.watched: list[Curve] = []  # how the factors change in time, at a few places
        self.factors: list[tuple[int, Node, float]] = []  # each one's term, formula, and largest multiplier
        self.sampled: list[tuple[Curve, Curve, Node]] = []
        self._nodes = 3 if coefficients.options.order == 5 else 1
        profiles: list[np.ndarray] = []
        indices: list[int] = []
        for term in separate(datum.tree) if isinstance(datum, Formula) else [Term(ONE, ONE, None)]:
            profile = Curve.of_node(bind(term.profile, parameters), "source", "x", grid.span)
            if isinstance(datum, Formula):
                signal = Curve.of_node(bind(term.signal, parameters), "source", "t", span)
            else:
                signal = Curve.of(datum, "source", "t", span, parameters)
            if profile.constant == 0 or signal.constant == 0:
                continue
            if term.factor is not None and term.factor not in compiled:
                if "u" in names_in(term.factor):
                    raise ProblemError(
                        f"source = {datum.text} depends on u, so it has to be compiled. "
                        "Put it in the Problem, "
                        "with parameters for what you want to change."
                    )
                self.sampled.append((profile, signal, bind(term.factor, parameters)))
                self.watched += [signal] * (signal.constant is None)
                continue
            profiles.append(self._profile(profile))
            if term.factor is not None:
                size = float(np.abs(profiles[-1].sum(axis=0)).max()) * max(map(abs, signal.extremes()))
                self.factors.append((len(indices), bind(term.factor, parameters), size))
            indices.append(-1 if term.factor is None else compiled.index(term.factor))
            self.signals.append(Signal(signal))
        self.count = len(indices) + 3 * bool(self.sampled)
        if self.count:
            self._indices = np.array(indices + [-1] * 3, dtype=np.dtype("l"))
            spare = [0.0] * (3 * self._nodes * bool(self.sampled))
            self.profiles = grid.padded(*(row for rows in profiles for row in rows), *spare)

    def _positions(self, nodes: Any) -> np.ndarray:
        grid = self.coefficients.grid
        return grid.edges[:-1] + grid.width * np.reshape(nodes, (-1, 1))

    def _profile(self, curve: Curve) -> np.ndarray:
        """Rows whose sum is the cell average over the capacity."""
        means = curve.averages(self.coefficients.grid.edges)[None]
        if self._nodes == 3:
            values = curve(self._positions(NODES))
            means = WEIGHTS[:, None] * (values + (means - WEIGHTS @ values))
        return means / self.coefficients.capacity

    def fill(self, run: Any, state: float) -> None:
        run.terms = self.count
        if self.count:
            run.profiles, run.factors = address(self.profiles), self._indices.ctypes.data
        if self.factors:
            self.positions = self.coefficients.grid.padded(
                *self._positions(NODES if self._nodes == 3 else 0.5), extend=True
            )
            run.positions = address(self.positions)
        low, high = self.coefficients.grid.span
        for node in [node for _, node, _ in self.factors] + [node for _, _, node in self.sampled]:
            for place in low + (high - low) * np.array([0.013, 0.257, 0.503, 0.749, 0.991]):
                in_time = fix(node, x=place, u=state)
                if not isinstance(in_time, float):
                    self.watched.append(
                        Curve.of_node(
                            call("select", call("lt", call("abs", in_time), np.inf), in_time, 0.0),
                            "source",
                            "t",
                            self.span,
                        )
                    )

    def sample(self, start: float, dt: float) -> np.ndarray:
        """Put the sampled terms for one step into their rows. Returns their signals: a row a stage."""
        grid, places = self.coefficients.grid, self._positions(NODES)
        rows = self.profiles[-3 * self._nodes :].reshape(3, self._nodes, -1)
        for row, time in zip(rows, start + dt * NODES, strict=True):
            values = 0.0 * places
            for profile, signal, factor in self.sampled:
                values += profile(places) * signal(np.array([time])) * evaluate(factor, x=places, t=time)
            values *= WEIGHTS[:, None] / self.coefficients.capacity
            row[:, grid.cells] = values if self._nodes == 3 else values.sum(axis=0)
            grid.pad(row)
        return _STAGE_SHARES if self._nodes == 3 else WEIGHTS[None]

    def stiffness(self, low: float, high: float) -> float:
        """The largest |d source/du| over the capacity, by secants across the states from low to high."""
        states = np.linspace(low, high, 9)[:, None, None]
        places, times = np.linspace(*self.coefficients.grid.span, 17)[:, None], np.linspace(*self.span, 9)
        total = 0.0
        for _, node, size in self.factors if low < high else ():
            change = np.abs(np.diff(evaluate(node, u=states, x=places, t=times), axis=0))
            total += size * float(change[np.isfinite(change)].max(initial=0.0)) * 8 / (high - low)
        return total

    def gain(self, u: np.ndarray, row: np.ndarray) -> np.ndarray:
        """What an order-1 step by this row of the plan adds to u."""
        terms = self.profiles[:, self.coefficients.grid.cells] * row[4:, None]
        for index, node, _ in self.factors:
            terms[index] *= evaluate(node, u=u, x=self._positions(0.5)[0], t=row[1])
        return row[0] * terms.sum(axis=0)
