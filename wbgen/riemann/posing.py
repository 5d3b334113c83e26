"""From a solver's law and a user's step to its exact solution."""

from __future__ import annotations

from collections.abc import Mapping

from ..data.fields import constant, interval, is_symbolic, parameter_values, real
from ..data.problem_data import ProblemData
from ..errors import ProblemError
from ..formulas.trees import Formula, bind, names_in
from ..law.admissible import choose, survey
from ..law.derived import DerivedLaw
from ..results.recorded import terms_beside_the_flux
from .graph import Graph
from .solution import RiemannSolution
from .waves import find_waves


def solve_riemann(
    derived: DerivedLaw, data: ProblemData, left: object, right: object, at: object, parameters: object
) -> RiemannSolution:
    if varying := sorted(names_in(derived.f) - {"u"}, reverse=True):
        raise ProblemError(
            f"f = {data.f.text} varies in {' and '.join(varying)}, and riemann() solves u_t + f(u)_x = 0. "
            "Build a Problem whose f holds only u, or use solve()."
        )
    values = dict(data.parameters)
    if parameters is not None:
        values.update(parameter_values(parameters, values))
    step = {"left": _number(left, "left", values), "right": _number(right, "right", values)}
    place = _number(at, "at", values)
    step = _within_the_states(step, derived, data, values)
    graph = Graph(bind(derived.f, values), bind(derived.df, values), step["left"], step["right"])
    return RiemannSolution(
        left=step["left"],
        right=step["right"],
        at=place,
        waves=find_waves(graph),
        parameters={name: values[name] for name in sorted(data.f.parameters)},
        _given=data.f,
        _f=Formula(derived.f, "f"),
        _df=Formula(derived.df, "f'"),
        _left_out=tuple(terms_beside_the_flux(data)),
    )


def _number(value: object, name: str, parameters: Mapping[str, float]) -> float:
    """A number, or a formula in the parameters."""
    return real(constant(value, name, parameters).value(parameters) if is_symbolic(value) else value, name)


def _within_the_states(
    step: dict[str, float], derived: DerivedLaw, data: ProblemData, parameters: Mapping[str, float]
) -> dict[str, float]:
    """Both states must lie on one stretch of the law. Round-off beyond its end is taken off."""
    states = None if data.states is None else interval(data.states, "states", parameters)
    stretches = survey(bind(derived.f, parameters), bind(derived.b, parameters), states)
    stretch = stretches[choose(stretches, step["left"] / 2 + step["right"] / 2)]
    slack = 1e-14 * max(map(abs, step.values()))
    within = {}
    for name, value in step.items():
        within[name] = min(max(value, stretch.low), stretch.high)
        if abs(within[name] - value) > slack:
            raise ProblemError(
                f"{name} = {value:.15g} lies outside the states ({stretch.low:g}, {stretch.high:g}) on which the law "
                "is defined. Keep left and right within them, or widen states=."
            )
        if (stretch.open_low and within[name] == stretch.low) or (stretch.open_high and within[name] == stretch.high):
            raise ProblemError(f"f or b is not finite at {name} = {value:.15g}. Give a state at which both are.")
    return within
