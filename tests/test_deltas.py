"""How a source is split into its spread part and its point sources."""

import pickle

import pytest
import sympy as sp

from wbgen import Problem, ProblemError, t, u, x
from wbgen.data.fields import formula
from wbgen.formulas.point_sources import split_point_sources
from wbgen.frontend.conversion import to_sympy

a = sp.Symbol("a", real=True)
SWITCH = sp.Piecewise((3, t < 1), (0, True))


@pytest.mark.parametrize(
    ("source", "spread", "points"),
    [
        ("x*u", x * u, {}),
        ("600*DiracDelta(x - 2)", 0, {2: 600}),
        (sp.DiracDelta(x), 0, {0: 1}),
        ("x*u*DiracDelta(6 - 2*x)", 0, {3: 3 * u / 2}),
        ("DiracDelta(a*(x - 1) + 2)", 0, {1 - 2 / a: 1 / abs(a)}),
        ("t*(1 + DiracDelta(x - a) - u*DiracDelta(x - 5)) + DiracDelta(x - a)", t, {a: t + 1, 5: -t * u}),
        (sp.Piecewise((3 * sp.DiracDelta(x - 1), t < 1), (0, True)), 0, {1: SWITCH}),
    ],
)
def test_positions_and_strengths(source, spread, points):
    rest, found = split_point_sources(formula(source, "source", "xtu", ["a"]).tree)
    assert to_sympy(rest) == spread
    assert {to_sympy(each.position).expand(): to_sympy(each.strength) for each in found} == points


def test_a_problem_reads_its_deltas_back():
    problem = Problem(u, source="2*DiracDelta(x - 1)")
    assert pickle.loads(pickle.dumps(problem)).source == 2 * sp.DiracDelta(x - 1)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ({"source": "DiracDelta(x**2 - 1)"}, "not linear in x"),
        ({"source": "DiracDelta(x - t)"}, "cannot move"),
        ({"source": "DiracDelta(x - u)"}, "cannot move"),
        ({"source": "x*DiracDelta(t - 1)"}, "does not hold x"),
        ({"source": "DiracDelta(x - 1)**2"}, "no meaning"),
        ({"source": "exp(DiracDelta(x - 1))"}, "no meaning"),
        ({"source": "DiracDelta(x - 1)*DiracDelta(x - 2)"}, "no meaning"),
        ({"source": "DiracDelta(x - 1, 1)"}, "derivative"),
        ({"initial": "DiracDelta(x - 1)"}, "only in source"),
        ({"b": "DiracDelta(u)"}, "only in source"),
    ],
)
def test_a_delta_that_is_no_point_source_is_refused(data, cause):
    with pytest.raises(ProblemError, match=cause):
        Problem(u, **data)
