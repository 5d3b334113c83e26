"""A Table as a SymPy function of one argument. Each table has a class of its own, which holds its rows."""

from __future__ import annotations

import hashlib
from importlib import import_module
from typing import ClassVar
from weakref import WeakValueDictionary

import sympy as sp
from sympy.printing.printer import Printer

from ..formulas.rows import Rows, rows_from

_CLASSES: WeakValueDictionary[tuple[str, bool], type[Tabulated]] = WeakValueDictionary()


class Tabulated(sp.Function):
    """A table's value, or with `is_slope` its derivative. Only `evalf` reads the rows."""

    nargs = 1
    rows: ClassVar[Rows]
    is_slope: ClassVar[bool]

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.S.Zero if self.is_slope else tabulated(self.rows.text, self.args[0], True)

    def _eval_is_real(self) -> bool | None:
        return True if self.args[0].is_extended_real else None

    def _eval_evalf(self, precision: int) -> sp.Expr | None:
        at = self.args[0].evalf(17)
        return sp.Float(float(self._imp_(float(at))), precision=precision) if at.is_Number else None

    def _sympystr(self, printer: Printer) -> str:
        return f"{self.rows.name}{'_slope' * self.is_slope}({printer._print(self.args[0])})"

    def _pretty(self, printer: Printer) -> object:
        return printer._helper_print_function(self.func, self.args, func_name=self.rows.name + "_slope" * self.is_slope)

    def _latex(self, printer: Printer, exp: str | None = None) -> str:
        name = r"\operatorname{table}" + "'" * self.is_slope + rf"_\mathrm{{{self.rows.name.removeprefix('table_')}}}"
        called = rf"{name}\left({printer._print(self.args[0])}\right)"
        return called if exp is None else f"{called}^{{{exp}}}"

    def __reduce_ex__(self, protocol: object) -> tuple[object, ...]:
        """By way of the public class, since pickles name no private module."""
        return import_module("wbgen").Table._in_formula, (self.rows.text, self.args[0], self.is_slope)


def tabulated(text: str, argument: sp.Expr, is_slope: bool = False) -> sp.Expr:
    """The table whose rows a tree holds as `text`, at an argument."""
    kind = _CLASSES.get((text, is_slope))
    if kind is None:
        rows = rows_from(text)
        # SymPy orders functions by their names, and `lambdify` finds `_imp_` by them, so no two may share one.
        name = f"table_{hashlib.sha256(text.encode()).hexdigest()[:16]}{'_slope' * is_slope}"
        members = {"rows": rows, "is_slope": is_slope, "_imp_": staticmethod(rows.slope if is_slope else rows.value)}
        kind = _CLASSES.setdefault((text, is_slope), type(name, (Tabulated,), members))
    return kind(argument)
