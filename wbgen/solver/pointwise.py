"""A solver's compiled formulas, on numbers and arrays."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ..abi import Query
from ..data.fields import interval, parameter_values
from ..data.problem_data import ProblemData
from ..errors import ProblemError
from ..formulas.trees import bind, with_noise
from ..law.admissible import Admissible, choose, survey
from ..law.compiled import Formulas, Law
from ..law.derived import DerivedLaw

if TYPE_CHECKING:
    from ..toolchain.binaries import Kernel

_REMEMBERED = 64  # sets of parameter values


def _arrays(**given: Any) -> list[np.ndarray]:
    try:
        if any(map(np.iscomplexobj, given.values())) or any(value is None for value in given.values()):
            raise TypeError
        return [
            np.array(each)
            for each in np.broadcast_arrays(*(np.asarray(value, dtype=float) for value in given.values()))
        ]
    except (TypeError, ValueError):
        raise ProblemError(f"{' and '.join(given)} must be real: numbers, or arrays whose shapes match.") from None


def _result(values: np.ndarray) -> Any:
    return float(values) if np.ndim(values) == 0 else values


class Pointwise:
    _data: ProblemData
    _derived: DerivedLaw
    _kernel: Callable[[int], Kernel]
    _laws: dict[tuple[float, ...], tuple[list[Admissible], dict[int, Law]]]

    def _parameters(self, given: Any) -> dict[str, float]:
        defaults = self._data.parameters
        return dict(defaults) if given is None else {**defaults, **parameter_values(given, defaults)}

    def _stretches(self, parameters: Mapping[str, float]) -> tuple[list[Admissible], dict[int, Law]]:
        key = tuple(parameters[name] for name in self._derived.parameters)
        if (known := self._laws.get(key)) is None:
            states = None if self._data.states is None else interval(self._data.states, "states", parameters)
            known = (
                survey(bind(self._derived.f, parameters), bind(self._derived.b, parameters), states),
                {},
            )
            if len(self._laws) >= _REMEMBERED:
                self._laws.clear()
            self._laws[key] = known
        return known

    def _law(self, parameters: Mapping[str, float], state: float | None) -> Law:
        """The law at these parameters, on the stretch of states that holds `state`."""
        stretches, laws = self._stretches(parameters)
        index = choose(stretches, state)
        if index not in laws:
            laws[index] = Law(self._derived, dict(parameters), self._kernel(1).evaluate, stretches[index])
        return laws[index]

    def _law_for(self, parameters: Any, *states: np.ndarray) -> Law:
        known = np.concatenate([each[~np.isnan(each)] for each in states])
        law = self._law(self._parameters(parameters), float(known[0]) if len(known) else None)
        if len(known):
            law.require_within(float(known.min()), float(known.max()), "u")
        for each in states:
            np.clip(each, law.structure.first, law.structure.last, out=each)
        return law

    def _formula(self, query: Query, name: str, u: Any, parameters: Any) -> np.ndarray:
        (u,) = _arrays(u=u)
        formulas = Formulas(self._derived, self._parameters(parameters), self._kernel(1).evaluate)
        values = formulas.ask(query, u)
        if self._derived.bounded:  # the kernel reads a base just below 0 as 0, and must not be asked beyond that
            node = formulas.node("b" if name == "b" else "f")
            unreal = np.isnan(with_noise(node, u=u)[0]) & np.isnan(with_noise(node, u=u + 1e-15)[0])
            values[unreal] = np.nan
        return values

    def f(self, u: Any, *, parameters: Any = None) -> Any:
        """The flux; NaN where it is not real."""
        return _result(self._formula(Query.F, "f", u, parameters))

    def b(self, u: Any, *, parameters: Any = None) -> Any:
        """The factor of z'; NaN where it is not real."""
        return _result(self._formula(Query.B, "b", u, parameters))

    def df_plus(self, u: Any, *, parameters: Any = None) -> Any:
        """max(f', 0)."""
        return _result(np.maximum(self._formula(Query.DF, "df", u, parameters), 0.0))

    def df_minus(self, u: Any, *, parameters: Any = None) -> Any:
        """max(-f', 0)."""
        return _result(np.maximum(-self._formula(Query.DF, "df", u, parameters), 0.0))

    def D(self, u: Any, *, parameters: Any = None) -> Any:
        """The integral of f'/b, from 0 where that exists. A steady state keeps D(u) + z constant."""
        from ..law.integrals import steady_level

        (u,) = _arrays(u=u)
        return _result(steady_level(self._law_for(parameters, u))(u))

    def D_inv(self, y: Any, near: Any = None, *, parameters: Any = None) -> Any:
        """The u with D(u) = y. Where D has several branches, on that of the state `near`."""
        from ..law.integrals import inverse_level

        y, states = _arrays(y=y, near=np.nan if near is None else near)
        law = self._law_for(parameters, states)
        return _result(inverse_level(law, y.ravel(), None if near is None else states.ravel()).reshape(y.shape))

    def equilibrium(self, u: Any, dz: Any, *, parameters: Any = None) -> Any:
        """The v on u's branch with D(v) = D(u) + dz; NaN where the branch ends first."""
        u, dz = _arrays(u=u, dz=dz)
        law = self._law_for(parameters, u)
        v, stopped = law.move(u, dz)
        if stopped.any():  # reaching the very end of a branch is no failure
            stopped &= law.move(u, dz * (1 - 1e-13))[1]
        return _result(np.where(stopped | np.isnan(dz), np.nan, v))

    def flux(self, u: Any, v: Any, *, parameters: Any = None) -> Any:
        """Engquist and Osher's flux g(u, v)."""
        u, v = _arrays(u=u, v=v)
        return _result(np.where(np.isnan(v), np.nan, self._law_for(parameters, u, v).ask(Query.FLUX, u, v)))

    def entropy_flux(self, u: Any, v: Any, *, parameters: Any = None) -> Any:
        """The numerical entropy flux G(u, v) that goes with g, for the problem's entropy."""
        from ..law.integrals import EntropyFlux

        u, v = _arrays(u=u, v=v)
        return _result(EntropyFlux.of(self._law_for(parameters, u, v))(u, v))
