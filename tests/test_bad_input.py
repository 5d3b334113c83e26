"""Each mistake gets a ProblemError that names it."""

import numpy as np
import pytest
import sympy as sp
from laws import jump, solver
from sympy import Heaviside, Piecewise, sqrt

import wbgen
from wbgen import Flux, Problem, ProblemError, SolveError, Steady, Table, t, u, x


def nested(depth):
    expression = u
    for _ in range(depth):
        expression = sp.sin(expression + 1)
    return expression


PROBLEMS = [
    (dict(f=sp.Symbol("vmax") * u), "vmax, which has no value"),
    (dict(f="vmx*u", parameters={"vmax": 1}), "Did you mean 'vmax'"),
    (dict(f="rho*(1 - rho)"), "if rho is the unknown, write u"),
    (dict(f="vmax*rho*(1 - rho)", parameters={"vmax": 1}), "if rho is the unknown"),
    (dict(f="k*h^(5/3)"), "uses h and k.*\nThe unknown is always called u"),
    (dict(f=u, source="-c"), "if c is the unknown"),
    (dict(f=u, b=x * u), "uses x"),
    (dict(f=u, z=u), "uses u"),
    (dict(f=u, left=x), "uses x"),
    (dict(f=u, left="outflw"), "Did you mean 'outflow'"),
    (dict(f=u, entropy=-(u**2)), "not convex"),
    (dict(f=u, entropy=u**4 - u**2), "not convex"),
    (dict(f=u, entropy=-sp.Abs(u - 1)), "not convex"),
    (dict(f=u, domain=(1, 0)), "reversed"),
    (dict(f=u, domain=3), "pair"),
    (dict(f=u, states=(1, 1)), "reversed or empty"),
    (dict(f=sqrt(u), states=(-1, 1)), "not real"),
    (dict(f=u, left="periodic", right=0), "Only the left end"),
    (dict(f=u, initial=[1, np.nan]), r"initial\[1\] is nan"),
    (dict(f=u, capacity=0), "capacity must be positive"),
    (dict(f=u, t_end=-1), "t_end"),
    (dict(f=u + Heaviside(u - 1)), "discontinuous.*u = 1"),
    (dict(f=Piecewise((u, u < 0), (u + 1e-9, True))), "discontinuous"),
    (dict(f=sp.besselj(0, u)), "besselj, which cannot be compiled"),
    (dict(f=sp.Function("g")(u)), "cannot be compiled"),
    (dict(f=sp.I * u), "not real"),
    (dict(f=np.sin), "formula in u"),
    (dict(f=u > 1), "not a formula for a number"),
    (dict(f=u, name="../up"), "cannot name a Python package"),
    (dict(f=u, parameters={"u": 1}), "cannot be called"),
    (dict(f=u, parameters={"a": "1"}), "real number"),
    (dict(f="u +"), "not well formed"),
    (dict(f="2u"), "not well formed"),
    (dict(f="9**9**9*u"), "too large"),
    (dict(f="1e999*u"), "too large"),
    (dict(f="(" * 500 + "u" + ")" * 500), "nested"),
    (dict(f="u+" * 20_000 + "u"), "limit"),
    (dict(f=nested(25)), "limit"),
    (dict(f=sp.Add(*(u**k for k in range(1000)))), "limit"),
]


@pytest.mark.parametrize(("fields", "message"), PROBLEMS, ids=[message for _, message in PROBLEMS])
def test_bad_problems(fields, message):
    with pytest.raises(ProblemError, match=message):
        Problem(**fields)


@pytest.mark.parametrize(
    "text", ["open('{}', 'w')", "__import__('os').mkdir('{}')", "u.__class__", "[u][0]", "lambda: u"]
)
def test_a_string_is_never_run(text, tmp_path):
    with pytest.raises(ProblemError):
        Problem(text.format(tmp_path / "made"))
    assert not list(tmp_path.iterdir())


RUNS = [
    (dict(cells=0), "not a count"),
    (dict(cells=2.5), "not a count"),
    (dict(cells=[0, 0.7, 0.5, 1]), "rise"),
    (dict(cells=[0, 1, 2]), "the domain is"),
    (dict(cells=10**13), "memory"),
    (dict(times=10**13), "memory"),
    (dict(cells=10**7, times=10**6), "memory"),
    (dict(times=[0.5, 0.2]), "rise"),
    (dict(times=[2]), "Keep them within"),
    (dict(times=0.5), "neither a list nor a count"),
    (dict(t_end=None), "t_end"),
    (dict(t_end=np.inf), "finite"),
    (dict(initial=None), "has no initial"),
    (dict(initial=np.ones(9)), "9 values"),
    (dict(initial=np.ones((2, 10))), "shape"),
    (dict(initial=1.5), "outside the states"),
    (dict(initial=jump(0.5, 1.01, 0.999)), "outside the states"),
    (dict(initial=sqrt(x - 0.5)), "nan at x"),
    (dict(initial=lambda x: "high"), "real number"),
    (dict(initial=Table([0, 0.5], [0, 0])), "covers"),
    (dict(left=2 * t), "left reaches 2"),
    (dict(left="periodic"), "Only the left end"),
    (dict(left=Flux("wall")), "has no value"),
    (dict(capacity=x - 0.001), "capacity must be positive"),
    (dict(initial=Steady(0.4), z=-x), "ends before the domain does.*x = 0.04"),
    (dict(initial=Steady(0.4, at=2)), "outside the domain"),
    (dict(source=u), "has to be compiled"),
    (dict(scheme="nolte-kroener"), "turns or ends at u = 0.5"),
    (dict(scheme="balance"), "Did you mean 'balanced'"),
    (dict(scheme="standard", order=2), "order 1 only"),
    (dict(order=3), "no order 3"),
    (dict(order=2, audit=True), "order 1"),
    (dict(dt=0.5), "unstable"),
    (dict(dt=1e-20), "never end"),
    (dict(dt=0.01, cfl=0.5), "Both"),
    (dict(cfl=1.5), "Courant"),
    (dict(threads=0), "threads"),
    (dict(intial=1), "Did you mean 'initial'"),
    (dict(f=u), "compiled into the solver"),
    (dict(parameters={"a": 1}), "no parameter 'a'"),
]


@pytest.mark.parametrize(("changes", "message"), RUNS, ids=[message for _, message in RUNS])
def test_bad_runs(changes, message):
    with pytest.raises(ProblemError, match=message):
        solver("lanes").solve(**{"cells": 10, "t_end": 1, "domain": (0, 1), "initial": 0.2, **changes})


def test_too_many_outputs_are_not_blamed_on_the_cells():
    with pytest.raises(ProblemError, match="outputs") as caught:
        solver("lanes").solve(100, 1, domain=(0, 1), initial=0.2, times=10**10)
    assert "1 cells" not in str(caught.value)


def test_bound_names_only_its_own_arguments():
    with pytest.raises(ProblemError, match=r"bound\(\) has no argument 'order'") as caught:
        solver("burgers").bound(10, 1, order=2)
    assert "Did you mean 'order'" not in str(caught.value)


def test_a_misspelt_parameter_suggests_the_near_name():
    with pytest.raises(ProblemError, match="Did you mean 'vmax'"):
        wbgen.build(Problem("vmax*u", parameters={"vmax": 1})).f(1.0, parameters={"v_max": 2})


def test_a_fixed_step_that_the_run_outgrows_is_both_errors():
    with pytest.raises(ProblemError, match="unstable") as caught:
        solver("plain").solve(10, times=[0.5, 9], dt=0.05, domain=(0, 1), initial=1, source=1)
    assert isinstance(caught.value, SolveError) and caught.value.solution.t.tolist() == [0.5]


def test_an_infinite_speed_is_refused():
    with pytest.raises(ProblemError, match="f' is infinite at u = 0"):
        wbgen.build(Problem(sqrt(u))).solve(10, 1, domain=(0, 1), initial=0, left=1, right="outflow")


def test_a_speed_that_falls_slowly_to_zero_is_not_infinite():
    run = wbgen.build(Problem(u**1.014)).solve(50, 0.2, domain=(0, 1), initial=0, left=1, right="outflow")
    assert run.mass[-1] == pytest.approx(0.2)


def test_a_wall_that_cannot_hold_the_flow_is_an_error():
    with pytest.raises(SolveError, match="wall"):
        solver("buckley").solve(10, 5, domain=(0, 1), initial=0.9, left=1, right="wall")


def test_the_pointwise_functions_refuse_what_has_no_answer():
    with pytest.raises(ProblemError, match="near="):
        solver("lanes").D_inv(-2.0)
    with pytest.raises(ProblemError, match="never takes"):
        solver("lanes").D_inv(0.0, near=0.2)
    with pytest.raises(ProblemError, match="b = 0"):
        solver("plain").D(1.0)
    with pytest.raises(ProblemError, match="assumptions"):
        solver("lanes").bound(10, 1, domain=(0, 1), initial=0.2)
    assert np.isnan([solver("triangular").f(np.nan), solver("rain").f(-1.0), solver("plain").df_plus(np.nan)]).all()
    assert solver("rain").f(-1e-18) == 0
