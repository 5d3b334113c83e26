"""SymPy expressions evaluated by mpmath, with digits enough that no cancellation matters."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping

import mpmath
import sympy as sp

from ..frontend.conversion import FUNCTIONS

_LARGEST_ARGUMENT = 1e300  # mpmath would work out the exponential or the sine of any number, however long it took
_FUNCTIONS = {kind: name for name, kind in FUNCTIONS.items()} | {sp.Abs: "fabs"}  # their names in mpmath
_PLAIN: dict[type, Callable[..., object]] = {
    sp.Lt: operator.lt, sp.Le: operator.le, sp.Gt: operator.gt, sp.Ge: operator.ge,
    sp.Eq: operator.eq, sp.Ne: operator.ne, sp.Not: operator.not_, sp.Min: min, sp.Max: max,
}  # fmt: skip


class Precise:
    """An evaluator with a precision of its own, which no other thread or library can change."""

    def __init__(self, digits: int) -> None:
        self.mp = mpmath.mp.clone()
        self.mp.dps = digits

    def __call__(self, expression: sp.Basic, values: Mapping[str, float | mpmath.mpf]) -> mpmath.mpf:
        """The value, which may be complex; NaN where there is none. `values` holds the symbols', by name."""
        try:
            return self._value(expression, values, {})
        except (ArithmeticError, ValueError, TypeError, mpmath.libmp.NoConvergence):
            return self.mp.nan

    def holds(self, condition: sp.Basic, values: Mapping[str, float | mpmath.mpf]) -> bool:
        return self(condition, values) is True

    def _value(
        self, part: sp.Basic, values: Mapping[str, float | mpmath.mpf], known: dict[sp.Basic, mpmath.mpf]
    ) -> mpmath.mpf:
        if part not in known:
            known[part] = self._work_out(part, values, lambda inner: self._value(inner, values, known))
        return known[part]

    def _work_out(
        self, part: sp.Basic, values: Mapping[str, float | mpmath.mpf], value: Callable[[sp.Basic], mpmath.mpf]
    ) -> mpmath.mpf:
        mp, kind = self.mp, type(part)
        if part.is_Symbol:
            return mp.convert(values[part.name])
        if part.is_Rational:
            return mp.mpf(part.p) / part.q
        if part is sp.true or part is sp.false:
            return bool(part)
        if kind is sp.Piecewise:
            return next((value(piece) for piece, condition in part.args if value(condition)), mp.nan)
        if kind in (sp.And, sp.Or):
            return (all if kind is sp.And else any)(map(value, part.args))
        if kind is sp.ITE:
            return value(part.args[1 if value(part.args[0]) else 2])
        if kind in (sp.Add, sp.Mul):
            return (mp.fsum if kind is sp.Add else mp.fprod)([value(each) for each in part.args])
        if kind is sp.Pow:
            if abs(value(part.exp)) > _LARGEST_ARGUMENT:
                raise OverflowError
            return mp.power(value(part.base), value(part.exp))
        if kind in _PLAIN:
            return _PLAIN[kind](*map(value, part.args))
        if kind in _FUNCTIONS:
            return self._function(_FUNCTIONS[kind], value(part.args[0]))
        numbers = {symbol: sp.Float(value(symbol), mp.dps) for symbol in part.free_symbols}
        real, imaginary = part.xreplace(numbers).evalf(mp.dps).as_real_imag()
        if not (real.is_Number and imaginary.is_Number):
            raise ValueError
        real, imaginary = (mp.make_mpf(each._as_mpf_val(mp.prec)) for each in (real, imaginary))
        return mp.mpc(real, imaginary) if imaginary else real

    def _function(self, name: str, argument: mpmath.mpf) -> mpmath.mpf:
        if abs(argument) > _LARGEST_ARGUMENT and name not in ("log", "log1p", "fabs", "sign", "atan", "asinh"):
            if name == "exp" and argument < 0:
                return self.mp.zero
            raise OverflowError
        return getattr(self.mp, name)(argument)
