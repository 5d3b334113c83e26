"""Bad input to `Measured` and `fit` is refused by name."""

import numpy as np
import pandas
import pytest
from fitting import QUEUE, road

import wbgen
from wbgen import Measured, ProblemError, Table

TABLE = Table([0, 1, 2], [0.2, 0.3, 0.4])
DATED = pandas.Series([0.2, 0.3, 0.4], pandas.date_range("2024-05-01", periods=3, freq="h"))
GOOD = {"measured": Measured(0.5, u=TABLE), "parameters": {"speed": (0.5, 2)}, "cells": 10, **QUEUE}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"x": 1}, "one of u=, flux= and passed=, and has none"),
        ({"x": 1, "u": TABLE, "flux": TABLE}, "has u and flux"),
        ({"u": TABLE}, "no place"),
        ({"x": 1, "t": 1, "u": TABLE}, "both x and t"),
        ({"t": 1, "flux": TABLE}, "only u, not flux"),
        ({"t": 1, "u": DATED}, "points are times"),
        ({"x": np.nan, "u": TABLE}, "Measured's x"),
        ({"x": [1, 2], "u": TABLE}, "Measured's x"),
        ({"t": "soon", "u": TABLE}, "Measured's t"),
        ({"x": 1, "u": [0.2, 0.3]}, "when or where each value was taken"),
        ({"x": 1, "u": DATED.where(DATED < 0.4)}, "dropna"),
        ({"x": 1, "u": Table([1, 2], [1, 1], "total")}, "give it as passed="),
        ({"x": 1, "u": TABLE, "sigma": 0}, "falls to 0"),
        ({"x": 1, "u": TABLE, "sigma": [1, np.nan, 1]}, "sigma"),
        ({"x": 1, "u": TABLE, "sigma": [1, 1]}, "sigma has 2 values, and the record 3"),
        ({"x": 1, "u": TABLE, "sigma": Table([0, 1, 3], [1, 1, 1])}, "other points"),
        ({"x": 1, "u": TABLE, "link": ["a", "b"]}, "not the name of one link"),
    ],
)
def test_a_bad_record(arguments, cause):
    with pytest.raises(ProblemError, match=cause):
        Measured(**arguments)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"measured": Measured(1.5, u=TABLE)}, "u at x = 1.5 lies outside the domain, which goes from 0 to 1"),
        ({"measured": Measured(-0.1, passed=TABLE)}, "passed at x = -0.1 lies outside the domain"),
        ({"measured": Measured(t=1, u=TABLE)}, "from x = 0 to 2, lies outside the domain"),
        ({"measured": Measured(t=3, u=Table([0, 1], [1, 1]))}, "outside the run: it is taken at t = 3"),
        ({"measured": Measured(0.5, u=Table([-1, 1], [1, 1]))}, "outside the run.*Start the run earlier"),
        ({"measured": Measured(0.5, flux=Table([0, 2], [1, 1], "step"))}, "t = 0 to 4, with the whole of each"),
        ({"measured": Measured(0.5, u=DATED)}, 'outside the run.*time_unit="s"'),
        ({"t_end": 1.5}, "outside the run.*Give a later t_end"),
        ({"measured": Measured(0.5, u=TABLE, link="main")}, "no network="),
        ({"measured": TABLE}, "measured holds a Table"),
        ({"measured": []}, "measured is empty"),
        ({"parameters": {"speed": (2, 0.5)}}, r"bounds of speed, \(2, 0.5\), are reversed"),
        ({"parameters": {"speed": (1, 1)}}, "both 1"),
        ({"parameters": {"speed": (0, np.inf)}}, "not finite"),
        ({"parameters": {"speed": (None, 1)}}, "not finite"),
        ({"parameters": {"speed": (0, np.nan)}}, "bound of speed"),
        ({"parameters": {"speed": (0, 1, 2)}}, r"Give a pair \(low, high\)"),
        ({"parameters": {"sped": (0.5, 2)}}, "sped.*speed"),
        ({"parameters": {"speed": 1}}, "Every parameter is held"),
        ({"parameters": ["speed"]}, "names no bounds"),
        (
            {"parameters": dict.fromkeys(["speed", "jam", "level", "rate"], (1, 2))},
            "fewer measurements than parameters: 3 for speed, jam, level, rate",
        ),
        ({"cells": None}, "needs a grid"),
        ({"ordr": 2}, "no argument 'ordr'.*Did you mean 'order'"),
        ({"jam": 2}, "jam is a parameter"),
        ({"order": 3}, "order"),
        ({"domain": (1, 0)}, "domain"),
        ({"executor": 4}, "cannot run cases"),
        ({"solver": "road.py"}, "takes a Solver"),
    ],
)
def test_a_bad_fit(change, cause):
    with pytest.raises(ProblemError, match=cause):
        wbgen.fit(**{"solver": road(), **GOOD, **change})


def test_a_fault_in_the_users_function_is_not_taken_for_a_breakdown():
    with pytest.raises(Exception, match="no such survey"):
        wbgen.fit(road(), **{**GOOD, "initial": lambda x: {}["no such survey"]})
