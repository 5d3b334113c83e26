"""Closed forms, the routes taken, and the guards around SymPy."""

import re
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import pytest
import sympy as sp
from laws import HILL, jump, solver
from sympy import Max, Rational, atan, cos, exp, log, oo, sin

import wbgen
from wbgen import Problem, ProblemError, derive, u, x
from wbgen.frontend import deadline
from wbgen.symbolic import analysis, closed_forms, search

v, y, a = sp.symbols("v y a", real=True)


def test_burgers():
    found = derive(Problem(u**2 / 2, u))
    assert (found.D, found.D_inv, found.df_plus, found.df_minus) == (u, y, Max(u, 0), Max(-u, 0))
    for left, right in [(2, 3), (2, -3), (-2, 3), (-2, -3)]:
        high, low = Max(left, 0), sp.Min(right, 0)
        assert found.flux.subs({u: left, v: right}) == (high**2 + low**2) / 2
        assert found.entropy_flux.subs({u: left, v: right}) == (high**3 + low**3) / 3
    assert r"D(u) &= u" in found._repr_latex_()


def test_the_closed_split_agrees_with_the_compiled_one():
    found, built = derive(Problem(u**3 / 3 - u, 1)), solver("two_sonic")
    for left in (-2, 0.5, 3):
        for right in (-1.5, -0.25, 2):
            assert float(found.flux.subs({u: left, v: right})) == pytest.approx(built.flux(left, right))
            assert float(found.entropy_flux.subs({u: left, v: right})) == pytest.approx(built.entropy_flux(left, right))


@pytest.mark.parametrize(
    ("f", "b", "D"),
    [
        (u + u**3 / 3, 1, u + u**3 / 3),
        (u**2 / 2, u**2, log(abs(u))),
        (u ** (5 / 3), 1, u ** Rational(5, 3)),
        (u, 1 + u**2, atan(u)),
        (u, 1 - u, -log(abs(u - 1))),
        (u**2 / 2, u * (1 - u), -log(abs(u - 1))),
        (u**2 / 2, exp(-u), u * exp(u) - exp(u) + 1),
        (sin(u), 2 + sin(u), log(abs(sin(u) / 2 + 1))),
        (u**2 / 2, sp.sqrt(1 + u**2), sp.sqrt(1 + u**2) - 1),
    ],
)
def test_closed_forms_of_D(f, b, D):
    assert derive(Problem(f, b)).D == D


def test_kruzhkovs_entropy_flux():
    G = derive(Problem(u**2 / 2, u, entropy=abs(u - a), parameters={a: 1})).entropy_flux

    def g(left, right):
        return sp.S(max(left, 0) ** 2 + min(right, 0) ** 2) / 2

    for k, left, right in [(1, 3, -2), (1, -1, 2), (-2, 4, -5), (-2, -1, -1)]:
        expected = g(max(left, k), max(right, k)) - g(min(left, k), min(right, k))
        assert G.subs({a: k, u: left, v: right}) - G.subs({a: k, u: k, v: k}) == expected


def test_what_stands_in_is_named():
    newton, table = (
        derive(Problem(u**2 / 2 + u**4 / 4, u)),
        derive(Problem(u**2 / 2, sin(u), states=(0.1, 3))),
    )
    assert newton.D_inv is None and "Newton" in str(newton)
    assert table.D is None and "Chebyshev" in str(table)
    assert str(table) == solver("sine").explain()


@pytest.mark.parametrize(
    ("fields", "failing"),
    [
        (dict(f=u**2 / 2, b=u, z=HILL), []),
        (dict(f=u + u**3 / 3, b=1), []),
        (dict(f=u**2 / 2, b=u, z=jump(0, 1, 1)), ["z is"]),
        (dict(f=u**2 / 2, b=1), ["D maps", "inf D'"]),
        (dict(f=u**3, b=1), ["inf D'"]),
        (dict(f=u, b=1 + u**2), ["b is", "D maps", "inf D'"]),
        (dict(f=u * abs(u) + u, b=1), ["f is"]),
        (dict(f=u, b=u), ["D is", "D maps", "inf D'"]),
        (dict(f=u**2 / 2, b=u, z=sp.sqrt(x)), ["z is"]),
        (dict(f=u**2 / 2, b=u, z=sp.sqrt(abs(x - 1))), ["z is"]),
        (dict(f=u**2 / 2, b=u, z=abs(x - 1) ** 1.5), []),
        (dict(f=u + abs(u) / 2, b=1 + u**2, states=(0, 1)), ["the states", "D maps"]),
        (dict(f=u + u**1.5, b=1), ["the states", "f is", "D maps"]),
        (dict(f=u, b=1 + sp.sqrt(u), states=(0, 1)), ["the states", "b is", "D maps"]),
        (dict(f=u, b=u * (1 - u), states=(0, 1)), ["the states", "D is"]),
    ],
)
def test_which_assumptions_hold(fields, failing):
    lines = [
        line.split(None, 1)[1]
        for line in str(derive(Problem(**fields, domain=(0, 4)))).splitlines()
        if line.startswith("  fails")
    ]
    assert len(lines) == len(failing) and all(map(str.startswith, lines, failing))


def test_the_motorway_is_described_truly():
    road = "s*u*(1 - u/J)"
    text = str(derive(Problem(road, road, states=(0, "J"), parameters={"s": 90, "J": 100})))
    assert "holds      f is twice" in text and "holds      b is continuously" in text
    assert "fails      the states are the whole real line" in text and "fails      D is continuously" in text
    inverse = sp.sympify(re.search(r"D_inv\(y\) += (.*)", text)[1])
    for state in (20, 70):
        level = log(Rational(state * (100 - state), 100))
        assert inverse.subs({"J": 100, "y": level, "u": state + 1}) == state


def analysed(*formulas, **fields):
    return analysis.analyse(Problem(*formulas, **fields)._data)


@pytest.mark.parametrize("wrong", [sp.S.Zero, atan(u) + u / 10**12, atan(u) + sp.I])
def test_a_wrong_integral_is_caught(monkeypatch, wrong):
    monkeypatch.setattr(closed_forms, "integral", lambda integrand: wrong)
    assert analysed(u, 1 + u**2).D is None


def test_an_integral_with_a_hidden_jump_is_caught(monkeypatch):
    monkeypatch.setattr(closed_forms, "integral", lambda integrand: 2 / sp.sqrt(3) * atan(sp.tan(u / 2) / sp.sqrt(3)))
    assert analysed(u, 2 + cos(u), states=(0, 9)).D is None
    assert analysed(u, 2 + cos(u), states=(0, 3)).D is not None


def test_an_integral_that_is_right_only_at_the_defaults_is_caught(monkeypatch):
    monkeypatch.setattr(closed_forms, "integral", lambda integrand: atan(u))
    assert analysed(u, a * (1 + u**2), parameters={a: 1}).D is None


def test_an_integral_that_needs_a_sign_says_so(monkeypatch):
    monkeypatch.setattr(closed_forms, "integral", lambda integrand: atan(u) / abs(a))
    found = derive(Problem(u, a * (1 + u**2), parameters={a: 1}))
    assert found.D.subs(a, 2) == atan(u) / 2 and found.D.subs(a, -2) is sp.nan and "where a > 0" in str(found)


def test_a_wrong_sonic_state_is_caught(monkeypatch):
    monkeypatch.setattr(analysis, "sign_changes", lambda df, states: [(sp.S.Zero,)])
    found = analysed((u - a) ** 2 / 2, parameters={a: 0})
    assert (found.f_halves, found.q_halves, found.law.sonic_states) == (None,) * 3


def hang():
    began = time.monotonic()
    result = deadline.within(lambda: sp.integrate(sp.exp(sp.sin(u) ** 7) / (1 + u**0.37 + u**2.11) ** 9, u), 0.2)
    return result, time.monotonic() - began < 30


def test_the_time_limit_stops_sympy_anywhere():
    assert hang() == (None, True)
    for pool in (ThreadPoolExecutor(1), ProcessPoolExecutor(1, get_context("spawn"))):
        with pool:
            assert pool.submit(hang).result(120) == (None, True)


def test_time_that_goes_to_other_work_does_not_count():
    assert deadline.within(lambda: time.sleep(0.35) or "done", 0.1) == "done"


def forever(*arguments, **options):
    while True:
        sp.expand((u + 1) ** 9)


def test_a_search_that_runs_out_of_time_changes_nothing_that_is_compiled(monkeypatch):
    problem = Problem(u**2 / 2, 1 + u**4)
    patient = derive(problem)
    monkeypatch.setattr(search, "SECONDS", 0.05)
    for name in ("sympy.integrate", "wbgen.symbolic.search.ratint"):
        monkeypatch.setattr(name, forever)
    hurried = derive(problem)
    assert (atan(u**2) / 2, None) == (patient.D, hurried.D)
    assert hurried._analysis.law == patient._analysis.law == analysis.analyse(problem._data).law


def test_a_derivation_that_runs_out_of_time_is_refused_and_not_stored(monkeypatch, tmp_path):
    monkeypatch.setenv("WBGEN_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(closed_forms, "integral", forever)
    monkeypatch.setattr(analysis, "GUARD", 0.2)
    with pytest.raises(ProblemError, match="nothing was stored"):
        wbgen.build(Problem(u, 17 + u**2, states=(0, oo)))
    assert not [file for file in tmp_path.rglob("*") if file.is_file()]
