"""Check a closed form before it is shown or used: at the default parameters, and at other values of them."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np
import sympy as sp

from ..errors import ProblemError
from ..formulas.roots import distinct, landmarks
from ..formulas.trees import EPS, Tree, bind, with_noise
from ..frontend.conversion import NotCompilable, to_tree
from ..frontend.symbols import named, u
from ..law.admissible import Admissible, choose
from ..law.primitive import Tabulated
from ..law.structure import LawStructure, Span
from .algebra import cases
from .precise import Precise
from .zeros import States

Y = sp.Symbol(" y", real=True)  # the value of a level, apart from any parameter that is called y

_DIGITS = 120  # enough for a difference quotient over 40 digits, of a formula that cancels 40 more
_TOLERANCE = 1e-9  # a wrong formula is far more wrong than this, and a table far less
_SAME_STATE = 1e-5  # in doubles, a triple zero is found to a third of their digits
_MOST_SPANS = 24  # of an oscillating law, those nearest to 0 are checked
_MOST_TURNED = 8  # parameters whose signs are turned, one at a time
# Off the round numbers, where kinks are: shares of a finite span, and distances into an endless one.
_SHARES = np.array([0.0137, 0.1592, 0.3183, 0.5772, 0.7071, 0.9831])
_DISTANCES = np.array([0.0137, 0.3183, 0.7071, 2.718, 8.539, 41.42])


class Closed(NamedTuple):
    """A formula, and the condition under which it holds."""

    formula: sp.Expr
    condition: sp.Basic = sp.true

    def guarded(self) -> sp.Expr:
        """One expression, which is NaN where the condition fails."""
        if self.condition is sp.true:
            return self.formula
        return cases((self.formula, self.condition))


class Trial(NamedTuple):
    """Values of the parameters. `turned` names the one whose sign is not that of its default."""

    values: Mapping[str, float]
    turned: str = ""


def trials(parameters: Mapping[str, float], used: Collection[str]) -> list[Trial]:
    """The defaults; two sets near them, with no ratio or exponent left round; and one with each sign turned."""
    found = [Trial(parameters)]
    names = [name for name in parameters if name in used]
    if not names:
        return found
    for factors in ((1.2599, 0.8862, 1.0986), (0.6931, 1.1284, 0.9159)):
        scaled = {name: (parameters[name] or 0.37) * factors[k % 3] ** (1 + k / 7) for k, name in enumerate(names)}
        found.append(Trial({**parameters, **scaled}))
    for name in names[:_MOST_TURNED]:
        found.append(Trial({**parameters, name: -found[2].values[name]}, name))
    return found


class Sample:
    """A law on one stretch of states, at one trial of its parameters, with the states at which to check it."""

    def __init__(self, trial: Trial, structure: LawStructure) -> None:
        self.parameters, self.turned, self.structure = trial.values, trial.turned, structure
        spans = structure.spans
        nearest = min(range(len(spans)), key=lambda k: max(spans[k].low, -spans[k].high))
        first = max(nearest - _MOST_SPANS // 2, 0)
        self.spans = spans[first : first + _MOST_SPANS]
        self.inside = [self._states_in(span) for span in self.spans]
        self.states = distinct(*self.inside)

    def _states_in(self, span: Span) -> np.ndarray:
        structure = self.structure
        from_far = span.low == structure.first and np.isinf(structure.stretch.low)
        to_far = span.high == structure.last and np.isinf(structure.stretch.high)
        if from_far != to_far:
            start = span.high if from_far else span.low
            states = start + (-1 if from_far else 1) * (abs(start) or self._scale) * _DISTANCES
            states = states[(span.low < states) & (states < span.high)]
            if len(states) > 1:
                return np.sort(states)
        return span.low + (span.high - span.low) * _SHARES

    @cached_property
    def _scale(self) -> float:
        return max((abs(span.low) for span in self.spans[1:]), default=0.0) or 1.0


class Checker:
    """Holds closed forms against a law's numerical structure, tables of its integrals, and mpmath."""

    def __init__(
        self,
        df: Tree,
        b: Tree,
        parameters: Mapping[str, float],
        used: Collection[str],
        survey: Callable[[Mapping[str, float]], list[Admissible]],
    ) -> None:
        self.precise = Precise(_DIGITS)
        self.states = States(-sp.oo, sp.oo)  # the main stretch, in closed form, once that is known
        self._trees: dict[sp.Expr, Tree | None] = {}
        self._integrals: dict[tuple[Sample, Tree, float], np.ndarray] = {}

        def sample(trial: Trial, stretch: Admissible) -> Sample:
            return Sample(trial, LawStructure(bind(df, trial.values), bind(b, trial.values), stretch))

        default, *others = trials(parameters, used)
        self.stretches = survey(parameters)
        main = choose(self.stretches, None)
        self.default = sample(default, self.stretches[main])
        self.neighbours = [
            sample(default, stretch) for k, stretch in enumerate(self.stretches) if 0 < abs(k - main) <= 2
        ]
        self.others = []
        for trial in others:
            with suppress(ProblemError):  # at these values there is no law
                stretches = survey(trial.values)
                self.others.append(sample(trial, stretches[choose(stretches, None)]))

    def passed(self, closed: Closed, test: Callable[[Sample], bool]) -> Closed | None:
        """The closed form if it passes, with a narrower condition if it needs a parameter's sign or this stretch."""
        if not test(self.default):
            return None
        conditions = [closed.condition]
        for sample in self.others:
            if self.precise.holds(closed.condition, {**sample.parameters, "u": sample.states[0]}) and not test(sample):
                if not sample.turned:
                    return None
                symbol, default = named(sample.turned), self.default.parameters[sample.turned]
                conditions.append({1: symbol > 0, 0: symbol >= 0, -1: symbol < 0}[int(np.sign(default))])
        if not all(map(test, self.neighbours)):
            if all(end.is_infinite for end in self.states):
                return None
            conditions += [u >= self.states.low, u <= self.states.high]
        return Closed(closed.formula, sp.And(*conditions))

    def values(self, formula: sp.Expr, sample: Sample, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Complex values and their round-off: in doubles where those keep their digits, else by mpmath."""
        if formula not in self._trees:
            try:
                self._trees[formula] = to_tree(formula)
            except NotCompilable:
                self._trees[formula] = None
        values, noise = np.full(len(states), np.nan, dtype=complex), np.zeros(len(states))
        if (tree := self._trees[formula]) is not None:
            values[:], noise[:] = with_noise(bind(tree, sample.parameters), u=states)
        for k in np.flatnonzero(~(noise <= 0.01 * _TOLERANCE * np.abs(values)) | np.isinf(values)):
            values[k] = complex(self.precise(formula, {**sample.parameters, "u": float(states[k])}))
            noise[k] = EPS * abs(values[k])
        return values, noise

    def integral(self, closed: Closed, integrand: sp.Expr, tree: Tree, divides_by_b: bool) -> Closed | None:
        """Check an integral's slope to many digits, and its rise from state to state, which shows any jump."""

        def test(sample: Sample) -> bool:
            structure = sample.structure
            for start, stop in structure.intervals() if divides_by_b else [(structure.first, structure.last)]:
                states = sample.states[(start < sample.states) & (sample.states < stop)]
                states = states[~(np.abs(with_noise(bind(tree, sample.parameters), u=states)[0]) > 1e100)]
                if len(states) > 1 and not self._rises_as(closed.formula, tree, sample, states):
                    return False
                if len(states) and sample is self.default and not self._has_slope(closed.formula, integrand, states):
                    return False
            return True

        return self.passed(closed, test)

    def _rises_as(self, formula: sp.Expr, integrand: Tree, sample: Sample, states: np.ndarray) -> bool:
        key = sample, integrand, states[0]
        if key not in self._integrals:
            node, stretch = bind(integrand, sample.parameters), sample.structure.stretch
            kinks = landmarks(node, "u", states[0], states[-1], lambda: sample.structure.grid)[0]
            special = distinct(kinks, stretch.breakpoints, stretch.marks)
            special = special[(states[0] <= special) & (special <= states[-1])]
            try:
                self._integrals[key] = Tabulated(node, [(states[0], states[-1])], special)(states)
            except ProblemError:
                return False
        table, (values, noise) = self._integrals[key], self.values(formula, sample, states)
        if sample is self.default and np.any(np.abs(values.imag) > _TOLERANCE * np.abs(values)):
            return False
        return _same_steps(values, np.diff(table), noise + 0.1 * _TOLERANCE * np.abs(table))

    def _has_slope(self, formula: sp.Expr, integrand: sp.Expr, states: np.ndarray) -> bool:
        mp = self.precise.mp
        for state in map(mp.mpf, states[:: max(len(states) // 3, 1)].tolist()):
            step = abs(state) * mp.mpf("1e-40")
            below, above, slope = (
                self.precise(each, {**self.default.parameters, "u": state + side * step})
                for each, side in ((formula, -1), (formula, 1), (integrand, 0))
            )
            doubt = 1e-25 * abs(slope) + 1e-60 * (abs(above / state) + 1)
            if not abs((above - below) / (2 * step) - slope) <= doubt:
                return False
        return True

    def halves(self, closed: Closed, plus: sp.Expr, minus: sp.Expr) -> Closed | None:
        """Check that `plus` takes the function's changes where f rises, `minus` the rest, and that they add up."""

        def test(sample: Sample) -> bool:
            lows = np.array([span.low for span in sample.spans])
            states = distinct(sample.states, lows[1:])
            whole, noise = self.values(closed.formula, sample, states)
            known = np.abs(whole) < 1e100
            states, whole, noise = states[known], whole[known], noise[known]
            rises = np.array([span.speed > 0 for span in sample.spans])[np.searchsorted(lows, states[:-1], "right") - 1]
            (up, up_noise), (down, down_noise) = self.values(plus, sample, states), self.values(minus, sample, states)
            noise = noise + up_noise + down_noise + 0.01 * _TOLERANCE * (np.abs(up) + np.abs(down))
            return (
                bool(known.any())
                and _same_steps(up, np.where(rises, np.diff(whole), 0), noise)
                and bool(np.all(np.abs(up + down - whole) <= 8 * noise + 1e-280))
            )

        return self.passed(closed, test)

    def are_all_sonic_states(self, formulas: list[sp.Expr]) -> bool:
        """Whether each sonic state that was found numerically is among these, at every trial."""
        for sample in (self.default, *self.others):
            known = [complex(self.precise(each, sample.parameters)) for each in formulas]
            for state in sample.structure.sonic_states():
                if not any(abs(each - state) <= _SAME_STATE * abs(state) for each in known):
                    return False
        return True

    def undoes(self, inverse: sp.Expr, function: sp.Expr, sample: Sample, states: np.ndarray) -> bool:
        """Whether a formula in y, and in u for the branch, gives back these states."""
        for state in states.tolist():
            values = {**sample.parameters, "u": state}
            level = self.precise(function, values)
            found = self.precise(inverse, {**values, Y.name: level})
            if not abs(found - state) <= 1e-25 * abs(state):
                nearby = self.precise(function, {**values, "u": state * 1.001})
                if not abs(nearby - level) < 1e-60 * abs(level):  # else no precision could tell the states apart
                    return False
        return True

    def inverse(self, closed: Closed, function: sp.Expr) -> Closed | None:
        def test(sample: Sample) -> bool:
            return all(
                span.speed and self.undoes(closed.formula, function, sample, states[1::3])
                for span, states in zip(sample.spans, sample.inside, strict=True)
                if span.factor
            )

        return self.passed(closed, test)


def _same_steps(values: np.ndarray, steps: np.ndarray, noise: np.ndarray) -> bool:
    with np.errstate(invalid="ignore"):
        doubt = _TOLERANCE * np.abs(steps) + 8 * (noise[1:] + noise[:-1]) + 1e-280
        return bool(np.isfinite(values).all() and np.all(np.abs(np.diff(values) - steps) <= doubt))
