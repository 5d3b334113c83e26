"""A Problem as a value, the functions that its formulas may use, and formula trees."""

import copy
import dataclasses
import json
import pickle

import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from laws import solver

from wbgen import Flux, Problem, Steady, Table, u, x
from wbgen.formulas.trees import Tree, U, bind, evaluate, num, op, par
from wbgen.law.derived import DerivedLaw
from wbgen.symbolic.analysis import analyse

FIELDS = [
    {},
    dict(b=1, z=0.1, domain=(0, 1), t_end=2, states=(0, None), capacity=2.5, name="road"),
    dict(b="0.1*u + 1e-30", z="pi*x", domain=(0, "pi"), t_end="1/3", source="cot(x + 1)*Heaviside(u - 1)"),
    dict(z=x % 2, initial=Steady(1, 0.5), left=Flux("1 + t"), right="wall", entropy="exp(u)"),
    dict(z=np.arange(4), initial=np.sin, left=Table([0, 1], [1, 2]), right=Flux(0.3)),
    dict(b="a if u < 1 else 2", states=(0, "a"), parameters={"a": 3}, domain=(0, "sqrt(2)")),
    dict(z=sp.Piecewise((1, x < 0), (2, x > 0)), b=sp.Float(1.234567891234567) * u),
]


@pytest.mark.parametrize("fields", FIELDS)
def test_a_problem_equals_its_copies(fields):
    problem = Problem("u^2/2", **fields)
    for twin in (
        copy.copy(problem),
        copy.deepcopy(problem),
        dataclasses.replace(problem),
        pickle.loads(pickle.dumps(problem)),
    ):
        assert twin == problem and hash(twin) == hash(problem)
    assert [problem == Problem("u^2/2", **other) for other in FIELDS] == [other is fields for other in FIELDS]


def test_a_problem_that_continues_a_run_equals_its_copy():
    runs = [solver("plain").solve(4, 0.1, initial=state, domain=(0, 1)) for state in (1, 2)]
    first, second = (Problem(u, initial=run) for run in runs)
    assert copy.deepcopy(first) == first != second


WAVES = [name + ending for name in ("sin", "cos", "tan", "cot", "sec", "csc") for ending in ("", "h")]


@pytest.mark.parametrize("name", [*WAVES, *(f"a{name}" for name in WAVES), "exp", "log", "erf", "erfc", "sinc", "Abs"])
def test_every_function_that_the_docs_list(name):
    function = getattr(sp, name)
    low = 1.2 if name in ("asec", "acsc", "acosh", "acoth") else 0.2
    problem = Problem(f"{name}(u)", states=(low, low + 0.6))
    assert problem == Problem(function(u), states=(low, low + 0.6))
    law = analyse(problem._data).law
    for tree, expected in ((law.f, function(u)), (law.df, function(u).diff(u))):
        found = evaluate(bind(tree, {}), u=low + 0.3)
        assert found == pytest.approx(float(expected.subs(u, low + 0.3)), rel=1e-13, abs=0)


def test_a_derived_law_survives_json():
    law = analyse(Problem("a*u*log(2/u)", "u", source="x*u^2", states=(0, 2), parameters={"a": 1})._data).law
    assert DerivedLaw.from_json(json.loads(json.dumps(law.to_json()))) == law


TREES = st.recursive(
    st.sampled_from([U, par("a"), num(0), num(-1), num("5/3"), num("1e300")]),
    lambda inner: (
        st.builds(op, st.sampled_from(["add", "mul", "pow", "min"]), inner, inner)
        | st.builds(op, st.sampled_from(["abs", "sign", "floor"]), inner)
    ),
)


@given(TREES, st.sampled_from([0.0, -1.0, 2.0]))
def test_a_tree_survives_json_and_folds_to_what_numpy_gives(tree, a):
    assert Tree.from_json(json.loads(json.dumps(tree.to_json()))) == tree
    as_variable = Tree.from_json(json.loads(json.dumps(tree.to_json()).replace('"par"', '"var"')))
    folded, plain = evaluate(bind(tree, {"a": a}), u=0.7), evaluate(bind(as_variable, {}), u=0.7, a=a)
    np.testing.assert_array_equal(folded, plain)
