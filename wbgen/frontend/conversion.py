"""Between SymPy expressions and the run time's trees."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import cast

import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p

from ..formulas.trees import MINUS_ONE, NAN, ONE, TABLES, ZERO, Operation, Tree, num, number, op, par, var
from .symbols import named
from .tabulated import Tabulated, tabulated

MOST_CHARACTERS = 20_000
MOST_PARTS = 2_000
MOST_NESTING = 40

FUNCTIONS: dict[str, type[sp.Basic]] = {
    **{kind.__name__: kind for kind in (sp.exp, sp.log, sp.sin, sp.cos, sp.tan, sp.asin, sp.acos, sp.atan, sp.erf)},
    **{kind.__name__: kind for kind in (sp.sinh, sp.cosh, sp.tanh, sp.asinh, sp.acosh, sp.atanh, sp.erfc)},
    "sign": sp.sign, "floor": sp.floor,
    "abs": sp.Abs, "expm1": expm1, "log1p": log1p,
}  # fmt: skip
_OPERATIONS: dict[str, type[sp.Basic]] = {
    **FUNCTIONS, "add": sp.Add, "mul": sp.Mul, "pow": sp.Pow, "min": sp.Min, "max": sp.Max,
    "lt": sp.Lt, "le": sp.Le, "eq": sp.Eq, "and": sp.And, "or": sp.Or, "not": sp.Not,
}  # fmt: skip
REWRITTEN = (
    sp.cot, sp.sec, sp.csc, sp.coth, sp.sech, sp.csch, sp.acot, sp.asec, sp.acsc, sp.acoth, sp.asech, sp.acsch,
    sp.sinc, sp.ceiling, sp.frac, sp.Mod, sp.Heaviside,
)  # fmt: skip
_NAMES = {kind: cast(Operation, name) for name, kind in _OPERATIONS.items()}
_OF_RECIPROCAL: dict[type, Operation] = {
    sp.acot: "atan", sp.asec: "acos", sp.acsc: "asin", sp.acoth: "atanh", sp.asech: "acosh", sp.acsch: "asinh",
}  # fmt: skip
_RECIPROCALS: dict[type, Operation] = {
    sp.cot: "tan",
    sp.sec: "cos",
    sp.csc: "sin",
    sp.coth: "tanh",
    sp.sech: "cosh",
    sp.csch: "sinh",
}


class NotCompilable(Exception):
    """Its argument is the part of a formula that has no compiled form."""


def exact(value: float) -> sp.Expr:
    """The simple fraction or short decimal that a float stands for, so that 5/3 is five thirds."""
    if not math.isfinite(value):
        return sp.sympify(value)
    simple = Fraction(value).limit_denominator(1000)
    close = abs(float(simple) - value) <= 2.3e-16 * abs(value) and abs(value) < 1000
    return sp.Rational(simple if close else Fraction(repr(value)))


def to_tree(expression: sp.Basic, variables: str = "uxt") -> Tree:
    def tree(part: sp.Basic) -> Tree:
        if part.is_Symbol:
            return var(part.name) if part.name in tuple(variables) else par(part.name)
        if part.is_Float:
            return num(str(exact(float(part))))
        if part.is_Rational and max(abs(part.p), part.q).bit_length() < 1000:
            return num(str(part))
        if part is sp.pi or part is sp.E:
            return num("pi") if part is sp.pi else op("exp", ONE)
        if part is sp.true or part is sp.false:
            return op("lt", ZERO, ONE if part is sp.true else ZERO)
        if isinstance(part, Tabulated):
            return op("table_slope" if part.is_slope else "table", Tree("rows", (), part.rows.text), tree(part.args[0]))
        kind = type(part)
        if kind is sp.DiracDelta and len(part.args) == 1:
            return op("delta", tree(part.args[0]))
        if kind in _NAMES:
            ordered = (
                sorted(part.args, key=sp.default_sort_key) if kind in (sp.Min, sp.Max, sp.And, sp.Or) else part.args
            )
            return op(_NAMES[kind], *map(tree, ordered))
        if kind is sp.Piecewise:
            return piecewise(list(part.args))
        if isinstance(part, sp.Expr) and part.is_number and not part.has(Tabulated):
            return _constant(part)
        return rewritten(kind, part)

    def rewritten(kind: type, part: sp.Basic) -> Tree:
        if kind in (sp.Gt, sp.Ge):
            return op("lt" if kind is sp.Gt else "le", tree(part.args[1]), tree(part.args[0]))
        if kind is sp.Ne:
            return op("not", op("eq", *map(tree, part.args)))
        if kind is sp.ITE:
            test, then, otherwise = map(tree, part.args)
            return op("or", op("and", test, then), op("and", op("not", test), otherwise))
        if kind in _RECIPROCALS:
            return op("pow", op(_RECIPROCALS[kind], tree(part.args[0])), MINUS_ONE)
        if kind in _OF_RECIPROCAL:
            return op(_OF_RECIPROCAL[kind], op("pow", tree(part.args[0]), MINUS_ONE))
        if kind is sp.sinc:
            return tree(part.rewrite(sp.sin))
        if kind is sp.Heaviside:
            inner = tree(part.args[0])
            return op(
                "select", op("lt", ZERO, inner), ONE, op("select", op("lt", inner, ZERO), ZERO, tree(part.args[1]))
            )
        if kind is sp.ceiling:
            return op("mul", MINUS_ONE, op("floor", tree(-part.args[0])))
        if kind in (sp.Mod, sp.frac):
            a, period = (*part.args, sp.S.One)[:2]
            return op("add", tree(a), op("mul", tree(-period), op("floor", tree(a / period))))
        raise NotCompilable(part)

    def piecewise(pieces: list[tuple[sp.Expr, sp.Basic]]) -> Tree:
        pieces = [(value, condition) for value, condition in pieces]
        if pieces[-1][1] is not sp.true:  # with no default, a point between two open pieces goes to the first
            closed = [(value, condition.replace(sp.Lt, sp.Le).replace(sp.Gt, sp.Ge)) for value, condition in pieces]
            pieces += [piece for piece in closed if piece not in pieces] + [(sp.nan, sp.true)]
        result = NAN if pieces[-1][0] is sp.nan else tree(pieces[-1][0])
        for value, condition in reversed(pieces[:-1]):
            result = op("select", tree(condition), NAN if value is sp.nan else tree(value), result)
        return result

    return tree(expression)


def _constant(part: sp.Basic) -> Tree:
    try:
        return num(repr(float(part.evalf(30))))
    except (TypeError, OverflowError):
        raise NotCompilable(part) from None


def to_sympy(tree: Tree) -> sp.Expr:
    operation, parts, text = tree
    if operation == "num":
        if text == "pi":
            return sp.pi
        return sp.Rational(text) if text.lstrip("-").replace("/", "").isdigit() else exact(number(text))
    if operation in ("var", "par"):
        return named(text)
    if operation in TABLES:
        return tabulated(parts[0].text, to_sympy(parts[1]), operation == "table_slope")
    if operation == "delta":
        return sp.DiracDelta(to_sympy(parts[0]))
    if operation == "select":
        pieces = []
        while tree.operation == "select":
            condition, value, tree = tree.parts
            pieces.append((to_sympy(value), to_sympy(condition)))
        if tree != NAN:
            pieces.append((to_sympy(tree), True))
        return sp.Piecewise(*pieces)
    return _OPERATIONS[operation](*map(to_sympy, parts))
