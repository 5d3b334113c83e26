"""Give a formula its limit where it reads 0/0 or 0 times infinity, as u log u and sin(u)/u do at u = 0.

The limit is a formula in the parameters. It replaces the formula within a radius of the state: a few units of
round-off, or as far as the formula overflows or cancels to nothing.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

import numpy as np
import sympy as sp

from ..formulas.trees import EPS, Call, Node, Tree, U, bind, calls_in, fix, names_in, num, op, with_noise
from ..frontend.conversion import exact, to_sympy, to_tree
from ..frontend.symbols import u
from .algebra import attempt, cases, expanded, is_entire, rebuilt
from .digits import keeping_digits
from .precise import Precise
from .verify import Closed, trials
from .zeros import BRANCHING, MOST_ROOTS, States, singular_states

_GAP = sp.Symbol(" gap", positive=True)  # the distance from the state
_GAPS = (sp.Rational(1, 10**100), sp.Rational(1, 10**36))  # that stand for 0; the second where the first overflows
_PLACE = {"x": 0.3183, "t": 0.5772}  # where a source's factor is tried
_MOST_OPERATIONS = 60  # of a formula whose limit SymPy is asked for; it answers those in a fraction of a second
_DIGITS = 1000  # at a gap of 1e-200, this leaves room to cancel four orders
_LEAST_RADIUS = 1e-290  # nearer to 0, a quotient such as 150/u overflows
_UNSEEN_RADIUS = 1e-36  # within the least state at which a law is examined


class Limits:
    def __init__(self, states: States, parameters: Mapping[str, float]) -> None:
        self.states = states
        self.trials = [trial._replace(values={**trial.values, **_PLACE}) for trial in trials(parameters, parameters)]
        self.precise = Precise(_DIGITS)

    def tree(self, expression: sp.Expr, tree: Tree | None = None, is_slope: bool = False) -> Tree:
        """The tree to evaluate. A slope also takes its limit at an end where two of its branches meet."""
        tree = keeping_digits(to_tree(expression) if tree is None else tree)
        if is_entire(expression) and not (is_slope and expression.has(*BRANCHING)):
            return tree
        if tree.operation == "select" and "u" not in names_in(tree.parts[0]):
            return op("select", tree.parts[0], *(self.tree(to_sympy(part), part, is_slope) for part in tree.parts[1:]))
        ends = [end for end in self.states if not end.is_infinite]
        inner = [sp.S.Zero, *(attempt(lambda: singular_states(expression)) or [])]
        inner = [each for each in inner if not names_in(to_tree(each)) and self.states.holds(each) is not False]
        result = tree
        for state in list(dict.fromkeys([*ends, *inner]))[:MOST_ROOTS]:
            if (found := attempt(lambda: self._limit(expression, tree, state, is_slope))) is not None:  # noqa: B023
                result = op("select", op("near", U, to_tree(state), found[1]), found[0], result)
        return result

    def from_zero(self, integral: Closed | None) -> Closed | None:
        """Less its limit at u = 0, where it has that in place of a value."""
        if integral is None or is_entire(integral.formula):
            return integral
        found = attempt(
            lambda: self._limit(integral.formula, keeping_digits(to_tree(integral.formula)), sp.S.Zero, False)
        )
        starts = [] if found is None else [_value(found[0], trial.values) for trial in self.trials]
        if found is None or not any(math.isfinite(start) and start for start in starts):
            return integral
        return integral._replace(formula=integral.formula - to_sympy(found[0]))

    def factor(self, tree: Tree) -> Tree:
        """A source's factor, in x, t and u. A part in u alone has its limit whichever branch x and t choose."""

        def with_parts(part: Tree) -> Tree:
            if names_in(part) == {"u"} and part.operation in ("mul", "add"):
                return self.tree(to_sympy(part), part)
            return Tree(part.operation, tuple(map(with_parts, part.parts)), part.text)

        if "u" not in names_in(tree):
            return tree
        whole = self.tree(to_sympy(tree), tree)
        return whole if whole != keeping_digits(tree) else with_parts(tree)

    def _limit(self, expression: sp.Expr, tree: Tree, state: sp.Expr, is_slope: bool) -> tuple[Tree, Tree] | None:
        """The limit and its radius, if the formula needs one at this state and has it."""
        place, undefined, tied = to_tree(state), [], []
        for values, turned in self.trials:
            if turned and state.free_symbols and state not in self.states:
                continue  # a pole that only a turned sign makes real
            node, at = _bound(tree, values), _value(place, values)
            if math.isfinite(at) and math.isnan(_exactly(node, at)) and _may_have_limit(node, at):
                undefined.append(values)
            elif is_slope and _is_tied(node, at):
                tied.append(values)
        if not undefined and not tied:
            return None
        sides = {side: _shifted(expression, state + side * _GAP) for side in (1, -1)}
        if state in self.states:
            del sides[1 if state == self.states.high else -1]
        sides = {side: each for side, each in sides.items() if self._is_real(each, (undefined or tied)[0])}
        if not sides or (len(sides) == 2 and not undefined):
            return None
        side, shifted = next(iter(sides.items()))
        known = [
            (values, limit) for values in undefined + tied if (limit := self._numerical(shifted, values)) is not None
        ]
        if not known:  # but with another exponent there may be a limit
            is_open = undefined[:1] == [self.trials[0].values] and _has_free_power(shifted)
            return (
                (keeping_digits(to_tree(_tending(shifted, _GAPS[1]))), _least_radius(place, 0.0)) if is_open else None
            )
        for candidate in self._candidates(shifted, known[0][1]):
            if all(abs(_value(candidate, values) - limit) <= 1e-12 * abs(limit) + 1e-30 for values, limit in known):
                return candidate, _radius(tree, candidate, place, side, known[0][0])
        return None

    def _is_real(self, shifted: sp.Expr, values: Mapping[str, float]) -> bool:
        value = self.precise(shifted, {**values, _GAP.name: 1e-50})
        return value == value.real

    def _numerical(self, shifted: sp.Expr, values: Mapping[str, float]) -> float | None:
        """The finite limit at these parameters, or None."""
        mp = self.precise.mp
        # The second three are for a formula that creeps to its limit like 1/log(gap).
        for gaps in ([mp.mpf(10) ** -k for k in (50, 100, 200)], [mp.ldexp(1, -(2**k)) for k in (60, 70, 80)]):
            far, near, nearest = (self.precise(shifted, {**values, _GAP.name: gap}) for gap in gaps)
            if not (mp.isfinite(far + near + nearest) and nearest == nearest.real):
                return None
            if abs(nearest - near) <= 1e-16 * abs(nearest):
                return float(nearest.real) if abs(nearest) < 1e300 else None
            if abs(nearest) < 0.01 * abs(near) < 1e-4 * abs(far):
                return 0.0
            if abs(nearest - near) > 0.9 * abs(near - far) and abs(nearest) > abs(near):
                return None
        return None

    def _candidates(self, shifted: sp.Expr, limit: float) -> Iterator[Tree]:
        if shifted.free_symbols <= {_GAP}:
            yield to_tree(exact(limit))
        for gap in _GAPS:
            if (found := attempt(lambda: keeping_digits(to_tree(self._symbolic(shifted, gap))))) is not None:  # noqa: B023
                yield found

    def _symbolic(self, shifted: sp.Expr, gap: sp.Expr) -> sp.Expr:
        """SymPy's limit of each smooth part. What hangs on the parameters is decided at a tiny gap, in each run."""
        if not shifted.has(_GAP):
            return shifted
        if isinstance(shifted, sp.Piecewise):
            return rebuilt(shifted, [(self._symbolic(value, gap), _at(test, gap)) for value, test in shifted.args])
        if isinstance(shifted, sp.Min | sp.Max) or (shifted.is_Add and shifted.has(*BRANCHING)):
            return rebuilt(shifted, [self._symbolic(part, gap) for part in shifted.args])
        if not _has_free_power(shifted) and not shifted.has(*BRANCHING) and sp.count_ops(shifted) <= _MOST_OPERATIONS:
            signed = {
                symbol: sp.Symbol(
                    symbol.name, **{"negative" if self.trials[0].values[symbol.name] < 0 else "positive": True}
                )
                for symbol in shifted.free_symbols - {_GAP}
            }
            limit = attempt(lambda: sp.limit(shifted.xreplace(signed), _GAP, 0))
            if limit is not None and not limit.has(sp.Limit, sp.AccumBounds, sp.oo, -sp.oo, sp.zoo, sp.nan, sp.I):
                return limit.xreplace({new: old for old, new in signed.items()})
        return _tending(shifted, gap)


def _has_free_power(shifted: sp.Expr) -> bool:
    return any(power.base.has(_GAP) and power.exp.free_symbols - {_GAP} for power in shifted.atoms(sp.Pow))


def _tending(shifted: sp.Expr, gap: sp.Expr) -> sp.Expr:
    """The value at a tiny gap; or 0 or infinity, if it has halved or doubled since a far larger one."""
    near, far = _at(shifted, gap), _at(shifted, gap ** sp.Rational(1, 3))
    near_size, far_size = sp.Abs(near, evaluate=False), sp.Abs(far, evaluate=False)
    return cases(
        (sp.S.Zero, sp.Le(2 * near_size, far_size, evaluate=False)),
        (near, sp.Le(near_size, 2 * far_size, evaluate=False)),
        (sp.oo, sp.Gt(near, 0, evaluate=False)),
        (-sp.oo, True),
    )


def _shifted(expression: sp.Basic, state: sp.Expr) -> sp.Basic:
    """At u = state, with polynomials multiplied out, so that 1 - u/k at u = k - gap is gap/k exactly."""
    if not expression.has(u):
        return expression
    if isinstance(expression, sp.Expr) and not expression.has(*BRANCHING) and expression.is_polynomial(u):
        return expanded(expression.xreplace({u: state}))
    return rebuilt(expression, [_shifted(part, state) for part in expression.args])


def _at(shifted: sp.Basic, gap: sp.Expr) -> sp.Basic:
    """SymPy would work a power of the number out in full, so the gap goes in as an exponential."""
    if shifted == _GAP:
        return sp.exp(-round(math.log(1 / gap)))
    return rebuilt(shifted, [_at(part, gap) for part in shifted.args]) if shifted.has(_GAP) else shifted


def _bound(tree: Tree, values: Mapping[str, float]) -> Node:
    return fix(bind(tree, values), x=values["x"], t=values["t"])


def _value(tree: Tree, values: Mapping[str, float]) -> float:
    value = _bound(tree, values)
    return value if isinstance(value, float) else math.nan


def _exactly(node: Node, state: float) -> float:
    """The value at a state, where every part that is 0 but for round-off counts as 0."""
    if not isinstance(node, Call):
        return state if isinstance(node, str) else node
    parts = tuple(_exactly(part, state) for part in node.parts)
    if node.operation == "log1p" and abs(1 + parts[0]) <= 4 * EPS:
        return -math.inf
    if node.operation in ("lt", "le") and math.isnan(parts[0]) | math.isnan(parts[1]):
        return math.nan
    if node.operation == "select" and math.isnan(parts[0]):
        return math.nan
    value = fix(Call(node.operation, parts, node.rows))
    assert isinstance(value, float)
    if node.operation == "add":
        return 0.0 if abs(value) <= 4 * EPS * sum(map(abs, parts)) < math.inf else value
    return (
        0.0
        if node.operation in ("log", "sin", "cos", "tan") and abs(value) <= 4 * EPS * min(abs(parts[0]), 1e3)
        else value
    )


def _may_have_limit(node: Node, state: float) -> bool:
    """A quick look: not if the formula is nowhere real near the state, or plainly grows from both sides."""
    gaps = np.array([[1e-6], [1e-9]]) * abs(state) if state else np.array([[1e-3], [1e-12], [1e-26], [1e-29]])
    values, noise = with_noise(node, u=state + gaps * [-1, 1])
    far, near = np.abs(values[-2:])
    return not (np.isnan(values).all() or np.all((near > 30 * far) & (near > 100 * noise[-1])))


def _is_tied(node: Node, state: float) -> bool:
    """Whether a switch between two branches is at this very state."""
    switches = [each.parts[0] for each in calls_in(node, "sign")]
    switches += [
        Call("add", (each.parts[0], Call("mul", (-1.0, each.parts[1])))) for each in calls_in(node, "lt", "le")
    ]
    return any(_exactly(switch, state) == 0 for switch in switches)


def _radius(tree: Tree, limit: Tree, place: Tree, side: int, values: Mapping[str, float]) -> Tree:
    lost = _lost_within(tree, limit, place, side, values)
    for name in sorted((names_in(tree, "par") | names_in(tree)) - {"u"}):
        for factor in (1 / 1024, 1024):  # the radius is a number, so it must not hang on a parameter's units
            if (
                not lost / 4
                <= _lost_within(tree, limit, place, side, {**values, name: values[name] * factor or 1})
                <= 4 * lost
            ):
                lost = min(lost, _UNSEEN_RADIUS)
    return _least_radius(place, lost)


def _least_radius(place: Tree, lost: float) -> Tree:
    """With a margin for overflow at other parameters, and for the round-off of the state itself."""
    if lost < _UNSEEN_RADIUS:
        lost = min(max(1e10 * lost, _LEAST_RADIUS), _UNSEEN_RADIUS)
    radius = num(f"{lost:.0e}")
    return radius if place == num(0) else op("max", radius, op("mul", num(repr(2 * EPS)), op("abs", place)))


def _lost_within(tree: Tree, limit: Tree, place: Tree, side: int, values: Mapping[str, float]) -> float:
    """The distance from the state within which the limit is nearer to the truth than the formula in doubles."""
    state, value = _value(place, values), _value(limit, values)
    gaps = abs(state) * np.exp2(np.arange(-50.0, -6)) if state else np.exp2(np.arange(-1000.0, -6))
    found, noise = with_noise(_bound(tree, values), u=state + side * gaps)
    with np.errstate(invalid="ignore"):
        size = np.fmax(abs(value), abs(found[-1]))
        lost = ~np.isfinite(found) | (~(noise <= np.abs(found - value)) & ~(noise <= 1e-11 * size))
    count = int(np.argmin(lost))  # 0 also if every gap is lost: then nothing is known
    return float(gaps[count]) if count else 0.0
