"""The formulas of the scheme for one law."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from .._public import public
from ..data.encoding import decode, encode
from ..data.problem_data import ProblemData
from ..data.slopes import describe_z
from ..errors import ProblemError
from .analysis import Analysis, analyse
from .display import derivation_latex, explanation
from .splitting import speed_halves

if TYPE_CHECKING:
    from ..problem import Problem


@public
@dataclass(frozen=True, eq=False, repr=False)
class Derivation:
    """SymPy expressions, or None where there is no usable closed form. `str()` says what stands in for those.

    `D_inv` is in y; `flux` and `entropy_flux` are in the left state u and the right state v.
    """

    D: Any
    D_inv: Any
    df_plus: Any
    df_minus: Any
    flux: Any
    entropy_flux: Any
    _analysis: Analysis = field(kw_only=True)
    _data: ProblemData = field(kw_only=True)

    def __getstate__(self) -> dict[str, Any]:
        return {"problem": encode(self._data, whole=True)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle holds the problem, and is derived again. One of release 0.1.0 has it as "_data"."""
        if "problem" in state:
            data = decode(state["problem"])
        else:
            values = dict(state["_data"])
            parameters, initial = values.pop("parameters"), values.pop("initial")
            data = ProblemData.of(parameters, values).with_given({"initial": initial})
        vars(self).update(vars(_derive(data)))

    def __repr__(self) -> str:
        return f"{explanation(self._analysis)}\n{describe_z(self._data)}"

    def _latex(self) -> str:
        return derivation_latex(self._analysis)

    def _repr_latex_(self) -> str:
        return f"$${self._latex()}$$"


def derive(problem: Problem) -> Derivation:
    """Derive the formulas of the scheme for u_t + f(u)_x + z'(x) b(u) = 0.

    Smooth steady states keep D(u) + z constant, where D is the integral of f'/b. Each closed form is
    checked against mpmath before it is returned.
    """
    data = getattr(problem, "_data", None)
    if not isinstance(data, ProblemData) or not hasattr(problem, "f"):
        raise ProblemError(f"derive() takes a Problem, not a {type(problem).__name__}.")
    return _derive(data)


def _derive(data: ProblemData) -> Derivation:
    found = analyse(data)
    D_inv = found.shown_inverse if found.shown_inverse is not None and found.inverse_is_unique else None
    plus, minus = speed_halves(found.df)
    return Derivation(found.D, D_inv, plus, minus, found.flux, found.entropy_flux, _analysis=found, _data=data)
