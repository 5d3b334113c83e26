"""A quick slice of the differential test, on laws that other tests compile too."""

from dataclasses import replace

import pytest
from soak import cases
from soak.checks import Fault, check_survey, verdict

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
