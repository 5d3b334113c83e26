"""A quick slice of the differential test, on laws that other tests compile too."""

from dataclasses import replace

import numpy as np
import pytest
from laws import jump
from soak import cases, terms
from soak.checks import Fault, check_survey, verdict
from soak.families import FAMILIES
from soak.plain import monotone
from soak.varying import VARYING
from sympy import Piecewise

from wbgen import x

SHARED = ("burgers", "lanes", "buckley", "threshold", "two_sonic", "hindered")


@pytest.mark.parametrize("seed", range(18))
def test_a_random_problem_is_solved(seed):
    case = cases.draw(seed, SHARED)
    assert verdict(case) == "right"
    check_survey(case)


@pytest.mark.parametrize("seed", range(3))
def test_a_random_problem_with_a_sink_is_solved(seed):
    case = cases.draw(seed, ("river",), orders=(1,))
    assert verdict(case) == "right"
    check_survey(case)


@pytest.mark.parametrize("seed", range(6))
def test_a_random_problem_with_marks_is_solved(seed):
    assert verdict(terms.draw_marked(seed, ("lanes", "lanes", "hindered"))) == "right"


def varying(name, parameters, fields, breaks=(), **more):
    parameters = VARYING[name].defaults | parameters
    return cases.Case(0, name, "general", 1, parameters, fields=fields, breaks=breaks, **more)


def test_the_plain_scheme_passes_the_least_of_demand_and_supply():
    """Adimurthi, Jaffré and Gowda's problem, in which vanishing viscosity would keep u at 1/2."""
    case = varying("rocks", {}, dict(p=jump(2, 1, 0.5), q=jump(1, -0.5, 0.5)), (0.5,), initial=0.5, t_end=1)
    assert monotone(case, 200)[99:101] == pytest.approx([np.sqrt(2) - 1, 2 - np.sqrt(2)], abs=0.006)


def test_the_plain_scheme_finds_the_clarifiers_plateaus():
    fields = dict(p=Piecewise((6.75, abs(x - 0.5) < 0.4), (0, True)), q=jump(-1, 0.6, 0.5))
    case = varying("clarifier", dict(r=0.7), fields, (0.1, 0.5, 0.9), t_end=16)
    assert monotone(case, 20)[[0, -1]] == pytest.approx([0.533995, 0.976676], abs=1e-4)


def test_the_plain_scheme_diffuses_as_ogata_and_banks_found():
    case = varying("viscous", dict(p=1 / 4, q=0, spread=0.1 / 16), {}, left=1, t_end=1.4)
    assert monotone(case, 160)[39:41].mean() == pytest.approx(0.838422, abs=0.015)


@pytest.mark.parametrize("kind", ["riemann", "uniform", "general"])
def test_the_checks_see_a_run_that_ends_three_per_cent_early(kind, monkeypatch):
    initial, slope = (jump(1, 0, 0.5), 0 * x) if kind == "riemann" else (1 + 0 * x, -x)
    ends = dict(left="periodic", right="periodic") if kind == "uniform" else {}
    case = cases.Case(0, "burgers", kind, 1, {}, initial, slope, t_end=0.4, **ends)
    assert verdict(case) == "right"
    monkeypatch.setattr(case, "solve", replace(case, t_end=0.388).solve)
    with pytest.raises(Fault, match="the error on 800 cells"):
        verdict(case)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize(
    ("name", "sink", "balance"),
    [
        ("river", "seepage", (1.5 / 500) ** 2),
        ("river", "monod", 0.01 * 1.5 / 498.5),
        ("reacting", "relaxation", 0.4 + 1.5 / 500),
    ],
)
def test_rain_and_a_stiff_sink_balance(name, sink, balance, order):
    """In the plain scheme too, which would miss that state if it took them in turn."""
    shower = dict(rain=1.5, wet_from=0, wet_to=1, rain_ends=1)
    parameters = FAMILIES[name].defaults | {sink: 500}
    ring = dict(left="periodic", right="periodic")
    case = cases.Case(0, name, "general", order, parameters, shower=shower, t_end=0.3, **ring)
    assert monotone(case, 50) == pytest.approx(balance, rel=1e-9, abs=0)
    if name == "river":
        assert case.solve(50).u[-1] == pytest.approx(balance, rel=1e-9, abs=0)
