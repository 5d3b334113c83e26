"""The formulas of the scheme for one law."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import sympy as sp

from .._public import public
from ..data.encoding import decode, encode
from ..data.fields import parameter_values
from ..data.problem_data import ProblemData
from ..data.slopes import describe_z
from ..errors import ProblemError
from ..formulas.trees import Formula
from ..frontend.conversion import to_sympy
from ..frontend.symbols import u
from .algebra import derivative
from .analysis import Analysis, analyse
from .display import derivation_latex, explanation, shown
from .search import completed
from .splitting import speed_halves
from .varying_display import varying_explanation

if TYPE_CHECKING:
    from ..problem import Problem


@public
@dataclass(frozen=True, eq=False, repr=False)
class Derivation:
    """SymPy expressions, or None where there is no usable closed form. `str()` says what stands in for those.

    A formula that holds only for some parameters or states is a Piecewise with that condition.

    Attributes:
        D: The integral of f'/b, in u.
        D_inv: Its inverse, in y.
        df_plus: max(f', 0).
        df_minus: max(-f', 0).
        flux: Engquist and Osher's flux, in the left state u and the right state v.
        entropy_flux: The numerical entropy flux that goes with it, in u and v.
    """

    D: sp.Expr | None
    D_inv: sp.Expr | None
    df_plus: sp.Expr
    df_minus: sp.Expr
    flux: sp.Expr | None
    entropy_flux: sp.Expr | None
    _analysis: Analysis | None = field(kw_only=True)
    _data: ProblemData = field(kw_only=True)

    def __getstate__(self) -> dict[str, object]:
        return {"problem": encode(self._data, whole=True)}

    def __setstate__(self, state: dict[str, dict[str, object]]) -> None:
        """A pickle holds the problem, and is derived again. One of release 0.1.0 has it as "_data"."""
        if "problem" in state:
            data = decode(state["problem"])
        else:
            values = dict(state["_data"])
            parameters, initial = values.pop("parameters"), values.pop("initial")
            data = ProblemData.of(parameter_values(parameters), values).with_given({"initial": initial})
        vars(self).update(vars(_derive(data)))

    def __repr__(self) -> str:
        if self._analysis is None or self._data.varies():
            return varying_explanation(self._data)
        return f"{explanation(self._analysis)}\n{describe_z(self._data)}"

    def _latex(self) -> str:
        if self._analysis is None or self._data.varies():
            f, plus, minus = map(sp.latex, (to_sympy(self._data.f.tree), self.df_plus, self.df_minus))
            return rf"f = {f}, \quad f'_+ = {plus}, \quad f'_- = {minus}"
        return derivation_latex(self._analysis)

    def _repr_latex_(self) -> str:
        return f"$${self._latex()}$$"


def derive(problem: Problem) -> Derivation:
    """Derive the formulas of the scheme for u_t + f(u)_x + z'(x) b(u) = 0.

    Smooth steady states keep D(u) + z constant, where D is the integral of f'/b. Each closed form is
    checked before it is returned, also at other values of the parameters.

    Args:
        problem: Only its law is needed, and no data.
    """
    data = getattr(problem, "_data", None)
    if not isinstance(data, ProblemData) or not hasattr(problem, "f"):
        raise ProblemError(f"derive() takes a Problem, not a {type(problem).__name__}.")
    return _derive(data)


def _derive(data: ProblemData) -> Derivation:
    """Diffusion leaves the formulas of the waves as they are. A flux that varies has only its speeds."""
    waves = data.with_values(dict.fromkeys(("diffusivity", "source"), Formula.of_number(0))) if data.varies() else data
    if waves.varies():
        plus, minus = speed_halves(derivative(to_sympy(data.f.tree)))
        return Derivation(None, None, plus, minus, None, None, _analysis=None, _data=data)
    found = completed(analyse(waves))
    forms = shown(found)
    unique_inverse = None if forms.D_inv is None or forms.D_inv.formula.has(u) else forms.D_inv
    D, D_inv, g, G = (None if each is None else each.guarded() for each in (forms.D, unique_inverse, forms.g, forms.G))
    plus, minus = speed_halves(found.df)
    return Derivation(D, D_inv, plus, minus, g, G, _analysis=found, _data=data)
