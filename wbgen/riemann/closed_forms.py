"""Tangent points and the speeds of their shocks in closed form, where SymPy finds one in good time.

A closed form is only shown. It must solve the equations of tangency, and agree with the number that was found.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from math import pi

import sympy as sp

from ..formulas.tabular import Rows, rows_of
from ..formulas.trees import TABLES, Tree, bind, evaluate, op
from ..frontend.conversion import exact, to_sympy, to_tree
from ..frontend.deadline import within
from ..frontend.symbols import named, u
from .waves import Wave

_SECONDS = 2.0  # of processor time, for all the shocks
_LONGEST = 80  # characters; a longer form says less than the number
_LARGEST = 10**9  # a larger integer comes from a rounded number, and not from the law
_HIGHEST_DEGREE = 40  # beyond it, one multiplication of integers can outlast the deadline


def closed_forms(
    f: Tree, parameters: Mapping[str, float], waves: Sequence[Wave]
) -> tuple[dict[float, str], dict[float, str]]:
    """The text of some states and of some speeds, by their values."""
    states: dict[float, str] = {}
    speeds: dict[float, str] = {}

    neighbours = zip([None, *waves], waves, [*waves[1:], None], strict=False)
    shocks = {
        wave: (_touches(before, wave, 1), _touches(after, wave, 0))
        for before, wave, after in neighbours
        if wave.kind == "shock"
    }

    def search() -> None:
        for solving in (False, True):  # first the quick guesses, so that one hard shock does not hold up the others
            for wave, tangent in shocks.items():
                if any(tangent) and wave.speeds[0] not in speeds:
                    with suppress(Exception):  # SymPy gives up in many ways
                        keep(wave, _shock(f, parameters, wave, tangent, solving))

    def keep(wave: Wave, forms: tuple[sp.Expr, sp.Expr, sp.Expr]) -> None:
        for touches, end, form in zip(shocks[wave], (wave.left, wave.right), forms[:2], strict=True):
            if touches and _is_short(form):
                states[end] = str(form)
        if _is_short(forms[2]):
            speeds[wave.speeds[0]] = str(forms[2])

    within(search, _SECONDS)
    return states, speeds


def _touches(neighbour: Wave | None, wave: Wave, edge: int) -> bool:
    return neighbour is not None and neighbour.kind == "fan" and neighbour.speeds[edge] == wave.speeds[0]


def _shock(
    f: Tree, parameters: Mapping[str, float], wave: Wave, tangent: tuple[bool, bool], solving: bool
) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """Its two states and its speed. Raises LookupError if they have no closed form."""
    ends, jump = (wave.left, wave.right), abs(wave.right - wave.left)
    values = {named(name): exact(value) for name, value in parameters.items()}
    a, b = (sp.Dummy(real=True) if touches else exact(end) for touches, end in zip(tangent, ends, strict=True))
    branches = [to_sympy(_branch(f, parameters, end)).subs(values) for end in ends]
    chord = (_limit(branches[1], b) - _limit(branches[0], a)) / (b - a)
    unknowns, equations = {}, []
    for touches, state, end, branch in zip(tangent, (a, b), ends, branches, strict=True):
        if touches:
            unknowns[state] = end
            equations.append(branch.diff(u).subs(u, state) - chord)
    found = {state: _simple_guess(end) for state, end in unknowns.items()}
    near = all(_agrees(found[state], end, jump) for state, end in unknowns.items())
    if not (near and all(sp.expand(equation.subs(found)) == 0 for equation in equations)):
        if not solving:
            raise LookupError
        found = {state: _solved(equations, state, end, jump) for state, end in unknowns.items()}
    left, right, speed = (_tidy(form.subs(found)) for form in (a, b, chord))
    return left, right, speed


def _branch(tree: Tree, parameters: Mapping[str, float], state: float) -> Tree:
    """The smooth formula that holds at a state."""

    def value(part: Tree) -> float:
        return float(evaluate(bind(part, parameters), u=state))

    operation, parts = tree.operation, tree.parts
    if operation == "select":
        return _branch(parts[1] if value(parts[0]) else parts[2], parameters, state)
    if operation in ("min", "max"):
        return _branch((min if operation == "min" else max)(parts, key=value), parameters, state)
    if operation == "abs":
        return _branch(op("mul", op("sign", parts[0]), parts[0]), parameters, state)
    if operation in TABLES:
        rows = rows_of(parts[0])
        slope, intercept = _line_of(rows, int(rows.row(value(parts[1]))))
        argument = to_sympy(_branch(parts[1], parameters, state))
        return to_tree(slope * argument + intercept if operation == "table" else slope)
    if operation in ("sign", "floor"):
        return Tree("num", (), str(int(value(tree))))
    return Tree(operation, tuple(_branch(part, parameters, state) for part in parts), tree.text)


def _line_of(rows: Rows, row: int) -> tuple[sp.Expr, sp.Expr]:
    """The slope and the intercept from one row to the next, in the decimals that they were typed as."""
    if rows.step:
        return sp.S.Zero, exact(float(rows.values[row]))
    row = min(row, len(rows.points) - 2)
    a, b = map(exact, rows.points[row : row + 2].tolist())
    at_a, at_b = map(exact, rows.values[row : row + 2].tolist())
    return (at_b - at_a) / (b - a), (at_a * b - at_b * a) / (b - a)


def _limit(branch: sp.Expr, state: sp.Expr) -> sp.Expr:
    value = branch.subs(u, state)
    return sp.limit(branch, u, state) if value is sp.nan else value


def _simple_guess(value: float) -> sp.Expr:
    """A small fraction, or such a multiple of pi, whichever is nearer. `solve` finds only one period's roots."""
    guesses = (sp.Rational(Fraction(value / size).limit_denominator(48)) * unit for size, unit in ((1, 1), (pi, sp.pi)))
    return min(guesses, key=lambda guess: abs(float(guess) - value))


def _solved(equations: list[sp.Expr], state: sp.Symbol, value: float, jump: float) -> sp.Expr:
    unknowns = sorted(set().union(*(equation.free_symbols for equation in equations)), key=lambda each: each != state)
    if not all(equation.is_rational_function(*unknowns) for equation in equations):
        return _matching((each[state] for each in sp.solve(equations, unknowns, dict=True)), value, jump)
    if any(abs(power.exp) > _HIGHEST_DEGREE for equation in equations for power in equation.atoms(sp.Pow)):
        raise LookupError
    tops = [sp.numer(sp.cancel(equation)) for equation in equations]
    if len(tops) == 2:  # both vanish where the two states are one; that factor goes, and then the other state
        common = sp.gcd(*tops)
        tops = [sp.resultant(*(sp.cancel(top / common) for top in tops), unknowns[1])]
    factors = (factor for factor, _ in sp.factor_list(tops[0], state)[1])
    return _matching((root for factor in factors for root in sp.roots(factor, state)), value, jump)


def _matching(roots: Iterable[sp.Expr], value: float, jump: float) -> sp.Expr:
    for root in roots:
        if root.is_number and len(str(root)) < 4 * _LONGEST and _agrees(root, value, jump):
            return root
    raise LookupError


def _agrees(form: sp.Expr, value: float, scale: float) -> bool:
    return abs(complex(form.evalf(30)) - value) <= 1e-10 * max(abs(value), scale)


def _tidy(form: sp.Expr) -> sp.Expr:
    if form.is_Rational:
        return form
    top, bottom = (sp.expand(part) for part in sp.fraction(sp.together(form)))
    return min(form, sp.expand(sp.radsimp(top / bottom)), key=lambda each: len(str(each)))


def _is_short(form: sp.Expr) -> bool:
    small = all(max(abs(number.p), number.q) < _LARGEST for number in form.atoms(sp.Rational))
    return small and len(str(form)) <= _LONGEST and not form.has(sp.I)
