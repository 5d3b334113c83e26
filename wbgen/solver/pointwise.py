"""A solver's compiled formulas, on numbers and arrays."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike

from ..abi.constants import Query
from ..data.fields import parameter_values
from ..data.problem_data import ProblemData
from ..errors import ProblemError
from ..formulas.derivatives import derivative
from ..formulas.trees import Values, bind, calls_in, evaluate, with_noise
from ..law.compiled import Law
from .laws import Laws

if TYPE_CHECKING:
    from .._inputs import ParametersLike

    Parameters: TypeAlias = ParametersLike | None


def _arrays(**given: ArrayLike) -> list[np.ndarray]:
    try:
        if any(map(np.iscomplexobj, given.values())) or any(value is None for value in given.values()):
            raise TypeError
        arrays = np.broadcast_arrays(*(np.asarray(value, dtype=float) for value in given.values()))
    except (TypeError, ValueError):
        raise ProblemError(f"{' and '.join(given)} must be real: numbers, or arrays whose shapes match.") from None
    return [np.array(each) for each in arrays]


def _result(values: np.ndarray) -> Values:
    return float(values) if np.ndim(values) == 0 else values


class Pointwise:
    """Each function gives a float for numbers, and an array for arrays."""

    _data: ProblemData
    _varies: bool

    @cached_property
    def _laws(self) -> Laws:
        raise NotImplementedError

    def _parameters(self, given: Parameters) -> dict[str, float]:
        defaults = self._data.parameters
        return dict(defaults) if given is None else {**defaults, **parameter_values(given, defaults)}

    def _by_numpy(self, name: str, u: np.ndarray, parameters: Mapping[str, float]) -> np.ndarray:
        """For a law whose kernel is that of a medium. NaN beyond the range of a table."""
        formula = self._data.b if name == "b" else self._data.f
        varying = sorted(
            formula.variables - {"u"} | {each for each in formula.parameters if math.isnan(parameters[each])}
        )
        if varying:
            raise ProblemError(
                f"{formula.text} varies with {' and '.join(varying)}, so it is no function of u alone. Give a field a "
                "number in parameters=, or put a place into the Problem's formula with subs()."
            )
        node = formula.bind(parameters)
        values = np.array(evaluate(bind(derivative(formula.tree, "u"), parameters) if name == "df" else node, u=u))
        values[np.isnan(evaluate(node, u=u))] = np.nan
        for table in calls_in(node, "table"):
            values[table.rows is not None and table.rows.is_beyond(evaluate(table.parts[0], u=u))] = np.nan
        return values

    def _law_for(self, parameters: Parameters, *states: np.ndarray) -> Law:
        known = np.concatenate([each[~np.isnan(each)] for each in states])
        law = self._laws.searched(self._parameters(parameters), float(known[0]) if len(known) else None)
        if len(known):
            law.require_within(float(known.min()), float(known.max()), "u")
        for each in states:
            np.clip(each, law.first, law.last, out=each)
        return law

    def _formula(self, query: Query, name: str, u: ArrayLike, parameters: Parameters) -> np.ndarray:
        (u,) = _arrays(u=u)
        if self._varies:
            return self._by_numpy(name, u, self._parameters(parameters))
        formulas = self._laws.formulas(self._parameters(parameters))
        values = formulas.ask(query, u)
        if formulas.derived.bounded:  # the kernel reads a base just below 0 as 0, and must not be asked beyond that
            node = formulas.node("b" if name == "b" else "f")
            unreal = np.isnan(with_noise(node, u=u)[0]) & np.isnan(with_noise(node, u=u + 1e-15)[0])
            values[unreal] = np.nan
        return values

    @overload
    def f(self, u: float, *, parameters: Parameters = None) -> float: ...
    @overload
    def f(self, u: ArrayLike, *, parameters: Parameters = None) -> np.ndarray: ...
    def f(self, u: ArrayLike, *, parameters: Parameters = None) -> Values:
        """The flux; NaN where it is not real.

        Args:
            u: A state, or an array of states.
            parameters: Values in place of the problem's.
        """
        return _result(self._formula(Query.F, "f", u, parameters))

    @overload
    def b(self, u: float, *, parameters: Parameters = None) -> float: ...
    @overload
    def b(self, u: ArrayLike, *, parameters: Parameters = None) -> np.ndarray: ...
    def b(self, u: ArrayLike, *, parameters: Parameters = None) -> Values:
        """The factor of z'; NaN where it is not real.

        Args:
            u: A state, or an array of states.
            parameters: Values in place of the problem's.
        """
        return _result(self._formula(Query.B, "b", u, parameters))

    @overload
    def df_plus(self, u: float, *, parameters: Parameters = None) -> float: ...
    @overload
    def df_plus(self, u: ArrayLike, *, parameters: Parameters = None) -> np.ndarray: ...
    def df_plus(self, u: ArrayLike, *, parameters: Parameters = None) -> Values:
        """max(f', 0).

        Args:
            u: A state, or an array of states.
            parameters: Values in place of the problem's.
        """
        return _result(np.maximum(self._formula(Query.DF, "df", u, parameters), 0.0))

    @overload
    def df_minus(self, u: float, *, parameters: Parameters = None) -> float: ...
    @overload
    def df_minus(self, u: ArrayLike, *, parameters: Parameters = None) -> np.ndarray: ...
    def df_minus(self, u: ArrayLike, *, parameters: Parameters = None) -> Values:
        """max(-f', 0).

        Args:
            u: A state, or an array of states.
            parameters: Values in place of the problem's.
        """
        return _result(np.maximum(-self._formula(Query.DF, "df", u, parameters), 0.0))

    @overload
    def D(self, u: float, *, parameters: Parameters = None) -> float: ...
    @overload
    def D(self, u: ArrayLike, *, parameters: Parameters = None) -> np.ndarray: ...
    def D(self, u: ArrayLike, *, parameters: Parameters = None) -> Values:
        """The integral of f'/b, from 0 where that exists. A steady state keeps D(u) + z constant.

        Args:
            u: A state, or an array of states.
            parameters: Values in place of the problem's.
        """
        from ..law.integrals import steady_level

        (u,) = _arrays(u=u)
        return _result(steady_level(self._law_for(parameters, u))(u))

    @overload
    def D_inv(self, y: float, near: float | None = None, *, parameters: Parameters = None) -> float: ...
    @overload
    def D_inv(self, y: ArrayLike, near: ArrayLike | None = None, *, parameters: Parameters = None) -> np.ndarray: ...
    def D_inv(self, y: ArrayLike, near: ArrayLike | None = None, *, parameters: Parameters = None) -> Values:
        """The u with D(u) = y. Where D has several branches, on that of the state `near`.

        Args:
            y: A value of D, or an array of them.
            near: A state on the branch that is wanted.
            parameters: Values in place of the problem's.
        """
        from ..law.integrals import inverse_level

        y, states = _arrays(y=y, near=np.nan if near is None else near)
        law = self._law_for(parameters, states)
        return _result(inverse_level(law, y.ravel(), None if near is None else states.ravel()).reshape(y.shape))

    @overload
    def equilibrium(self, u: float, dz: float, *, parameters: Parameters = None) -> float: ...
    @overload
    def equilibrium(self, u: ArrayLike, dz: ArrayLike, *, parameters: Parameters = None) -> np.ndarray: ...
    def equilibrium(self, u: ArrayLike, dz: ArrayLike, *, parameters: Parameters = None) -> Values:
        """The v on u's branch with D(v) = D(u) + dz; NaN where the branch ends first.

        Args:
            u: A state, or an array of states.
            dz: The drop in z from u to v: a number or an array.
            parameters: Values in place of the problem's.
        """
        u, dz = _arrays(u=u, dz=dz)
        law = self._law_for(parameters, u)
        v, stopped = law.equilibrium(u, dz)
        if stopped.any():  # reaching the very end of a branch is no failure
            stopped &= law.equilibrium(u, dz * (1 - 1e-13))[1]
        return _result(np.where(stopped | np.isnan(dz), np.nan, v))

    @overload
    def flux(self, u: float, v: float, *, parameters: Parameters = None) -> float: ...
    @overload
    def flux(self, u: ArrayLike, v: ArrayLike, *, parameters: Parameters = None) -> np.ndarray: ...
    def flux(self, u: ArrayLike, v: ArrayLike, *, parameters: Parameters = None) -> Values:
        """Engquist and Osher's flux g(u, v).

        Args:
            u, v: The states left and right of a face: numbers, or arrays whose shapes match.
            parameters: Values in place of the problem's.
        """
        u, v = _arrays(u=u, v=v)
        return _result(np.where(np.isnan(v), np.nan, self._law_for(parameters, u, v).ask(Query.FLUX, u, v)))

    @overload
    def entropy_flux(self, u: float, v: float, *, parameters: Parameters = None) -> float: ...
    @overload
    def entropy_flux(self, u: ArrayLike, v: ArrayLike, *, parameters: Parameters = None) -> np.ndarray: ...
    def entropy_flux(self, u: ArrayLike, v: ArrayLike, *, parameters: Parameters = None) -> Values:
        """The numerical entropy flux G(u, v) that goes with g, for the problem's entropy.

        Args:
            u, v: The states left and right of a face: numbers, or arrays whose shapes match.
            parameters: Values in place of the problem's.
        """
        from ..law.integrals import entropy_flux_offset

        u, v = _arrays(u=u, v=v)
        law = self._law_for(parameters, u, v)
        offset = entropy_flux_offset(law)
        return _result(np.where(np.isnan(v), np.nan, law.ask(Query.ENTROPY_FLUX, u, v) + offset))
