"""A quick slice of the differential test, on laws that other tests compile too."""

from dataclasses import replace

import pytest
from soak import cases
from soak.checks import Fault, check_survey, verdict
from soak.families import FAMILIES
from soak.plain import monotone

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


@pytest.mark.parametrize("kind", ["riemann", "uniform", "general"])
def test_the_checks_see_a_run_that_ends_three_per_cent_early(kind, monkeypatch):
    initial, slope = (cases.jump(1, 0, 0.5), 0 * x) if kind == "riemann" else (1 + 0 * x, -x)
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
