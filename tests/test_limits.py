"""Where a formula reads 0/0 or 0 times infinity, the solver uses its limit."""

import math

import numpy as np
import pytest
from sympy import Piecewise, oo

import wbgen
from wbgen import Problem, x
from wbgen.formulas.trees import bind, evaluate
from wbgen.symbolic.analysis import analyse

UNIT, POSITIVE = (0, 1), (0, oo)
# f, its states, the parameters when it is derived and when it is used, a state, and f and f' there
FLUXES = [
    ("-(1 - u)*log(1 - u)", UNIT, {}, {}, 1, 0, None),
    ("(u - 1)*log(1 - u)", None, {}, {}, 1, 0, None),
    ("-u*log(u) - (1 - u)*log(1 - u)", UNIT, {}, {}, 1, 0, None),
    ("u*log(u)", None, {}, {}, 0, 0, None),
    ("u^2*log(u)", POSITIVE, {}, {}, 0, 0, 0),
    ("-u*log(-u)", (-1, 0), {}, {}, 0, 0, None),
    ("u^u", POSITIVE, {}, {}, 0, 1, None),
    ("sin(u)/u", (-3, 3), {}, {}, 0, 1, 0),
    ("sinc(u)", (0, 3), {}, {}, 0, 1, 0),
    ("(1 - cos(u))/u^2", (0, 3), {}, {}, 0, 0.5, 0),
    ("u/(exp(u) - 1)", None, {}, {}, 0, 1, -0.5),
    ("log(u)/(u - 1)", (1, 4), {}, {}, 1, 1, -0.5),
    ("(u^3 - 1)/(u - 1)", UNIT, {}, {}, 1, 3, 3),
    ("u^2*exp(-1/u)", POSITIVE, {}, {}, 0, 0, 0),
    ("exp(-1/u)/u^5", POSITIVE, {}, {}, 0, 0, 0),
    ("exp(-1/(1 - u))", UNIT, {}, {}, 1, 0, 0),
    ("u*log(u)/(log(u) - 1)", UNIT, {}, {}, 0, 0, 1),
    ("u*sqrt(abs(u))", None, {}, {}, 0, 0, 0),
    ("acot(u)", POSITIVE, {}, {}, 0, math.pi / 2, -1),
    ("min(100*u, 30*u*log(150/u))", (0, 150), {}, {}, 0, 0, 100),
    ("min(100*u, 30*u*log(150/u))", None, {}, {}, 0, 0, 100),
    ("u*min(100, 30*log(150/u))", (0, 150), {}, {}, 0, 0, 100),
    ("max(-100*u, 30*u*log(u/150))", (0, 150), {}, {}, 0, 0, -100),
    ("min(5*u, sqrt(u))", POSITIVE, {}, {}, 0, 0, 5),
    ("min(5*(1 - u), sqrt(1 - u))", UNIT, {}, {}, 1, 0, -5),
    ("abs(u)", UNIT, {}, {}, 0, 0, 1),
    ("u*log(2/u) if u < 1 else u*log(2)", POSITIVE, {}, {}, 0, 0, None),
    ("c*u*log(J/u)", (0, "J"), {"c": 30, "J": 150}, {"c": 7, "J": 49}, 0, 0, None),
    ("(1 - u/J)*log(1 - u/J)", (0, "J"), {"J": 100}, {"J": 49}, 49, 0, None),
    ("(J - u)^2*log(J - u)", None, {"J": 1}, {"J": 0.3}, 0.3, 0, 0),
    ("min(s*u, c*u*log(J/u))", (0, "J"), {"s": 100, "c": 30, "J": 150}, {"s": 80, "c": 9, "J": 49}, 0, 0, 80),
    ("min(a*u, c*u/(1 + u))", POSITIVE, {"a": 1, "c": 5}, {"a": 9, "c": 2}, 0, 0, 2),
    ("sin(k*u)/u", UNIT, {"k": 1}, {"k": -2.5}, 0, -2.5, 0),
    ("(1 - cos(k*u))/u^2", UNIT, {"k": 1}, {"k": 3}, 0, 4.5, 0),
    ("u^n*log(u)", UNIT, {"n": 0.5}, {"n": 3}, 0, 0, 0),
    ("s*u*(1 - exp(k*(1 - 1/u)))", UNIT, {"s": 1, "k": 1}, {"s": 3, "k": 0.2}, 0, 0, 3),
    ("u*log(u) if a > 7 else sin(u)/u", UNIT, {"a": 1}, {"a": 8}, 0, 0, None),
]


def value(tree, parameters, state, **place):
    return float(evaluate(bind(tree, parameters), u=np.array(float(state)), **place))


@pytest.mark.parametrize(("f", "states", "defaults", "values", "state", "height", "speed"), FLUXES)
def test_limits_of_f_and_its_slope(f, states, defaults, values, state, height, speed):
    law = analyse(Problem(f, f, states=states, parameters=defaults)._data).law
    for found, expected in [(law.f, height), (law.b, height), (law.df, speed)]:
        if expected is not None:
            assert value(found, values, state) == pytest.approx(expected, rel=1e-14, abs=0)


@pytest.mark.parametrize(
    ("f", "limit"), [("u*log(150/u)", 0), ("exp(-1/u)/u^5", 0), ("(1 - cos(u))/u^2", 0.5), ("(u - sin(u))/u^3", 1 / 6)]
)
def test_a_formula_does_not_overflow_or_cancel_on_the_way_to_its_limit(f, limit):
    law = analyse(Problem(f, states=UNIT)._data).law
    found = evaluate(bind(law.f, {}), u=np.logspace(-323, -9, 2000))
    np.testing.assert_allclose(found, limit, rtol=0, atol=3e-8)


@pytest.mark.parametrize(
    ("source", "state", "limit"),
    [
        ("-u*log(u)", 0, 0),
        ("x*(1 - u)*log(1 - u)", 1, 0),
        ("sin(x*u)/u", 0, 6),
        ("u*log(u/(x + t))", 0, 0),
        ("sin(u)/u if x - t > 5 else 0", 0, 1),
        ("-2 if u > 0 else 0", 0, 0),  # it has a value there, so its limit is not wanted
    ],
)
def test_limits_of_a_source(source, state, limit):
    (factor,) = analyse(Problem("u", source=source, states=UNIT)._data).law.compiled_factors
    assert value(factor, {}, state, x=6.0, t=0.5) == pytest.approx(limit, rel=1e-14, abs=0)


def test_a_shock_runs_between_a_flux_that_is_0_times_infinity_at_its_end():
    problem = Problem("-(1 - u)*log(1 - u)", 1, 1e-9 * x, states=UNIT, domain=(-1, 1), left="outflow", right="outflow")
    solver = wbgen.build(problem)
    run = solver.solve(200, 2, initial=Piecewise((0.2, x < 0), (0.95, True)))
    assert solver.f(1.0) == 0
    assert run.mass[-1] == pytest.approx(1.15 + 2 * (0.05 * math.log(0.05) - 0.8 * math.log(0.8)), rel=1e-7, abs=0)


def test_an_empty_road_fills_at_the_free_speed():
    parameters = {"s": 100, "c": 30, "J": 150}
    solver = wbgen.build(Problem("min(s*u, c*u*log(J/u))", states=(0, "J"), parameters=parameters, domain=UNIT))
    assert solver.df_plus(0.0) == 100 and solver.df_plus(0.0, parameters={"s": 80}) == 80
    run = solver.solve(100, 0.005, initial=0, left=2, right="outflow")
    assert run.mass[-1] == pytest.approx(200 * 0.005, rel=1e-12, abs=0) and run.steps < 100


def test_D_counts_from_its_limit_at_0():
    found = analyse(Problem("sin(k*u)/u", 1, states=UNIT, parameters={"k": 2})._data)
    assert value(found.law.D, {"k": 3}, 0) == 0
    assert value(found.law.D, {"k": 3}, 1) == pytest.approx(math.sin(3) - 3, rel=1e-14, abs=0)
