"""A tracer's breakthrough in a sand column: the fit by the solver beside a fit by the closed form."""

import re

import numpy as np
import pytest
from fitting import fit_and_warnings, noisy
from scipy.optimize import curve_fit
from scipy.special import erfc, erfcx

import wbgen
from wbgen import Flux, Measured, Problem

DEPTH = 11  # cm; times are in hours


def breakthrough(t, v, D):
    """The concentration in a long column, into which the flux v enters from t = 0 (Lindstrom and others, 1967)."""
    behind, ahead = ((DEPTH + sign * v * t) / (2 * np.sqrt(D * t)) for sign in (-1, 1))
    near_the_front = v * np.sqrt(t / (np.pi * D)) - (1 + v * DEPTH / D + v**2 * t / D) * erfcx(ahead) / 2
    return erfc(behind) / 2 + np.exp(-(behind**2)) * near_the_front


TIMES = np.linspace(2.5, 6.5, 35)
RECORD = Measured(DEPTH, u=noisy(TIMES, breakthrough(TIMES, 2.45, 0.154), 0.005))
BOUNDS = {"v": (0.5, 10), "D": (0.01, 1)}


@pytest.fixture(scope="module")
def column():
    ends = {"left": Flux("v"), "right": "outflow"}
    return wbgen.build(Problem("v*u", diffusivity="D", parameters={"v": 1, "D": 1}, domain=(0, 15), initial=0, **ends))


@pytest.fixture(scope="module")
def by_closed_form():
    values, covariance = curve_fit(breakthrough, TIMES, RECORD.u.values, (2.5, 0.15))
    return values, np.sqrt(np.diag(covariance))


def test_velocity_and_dispersion_are_the_closed_forms_to_one_per_cent(column, by_closed_form):
    result, warned = fit_and_warnings(column, RECORD, BOUNDS, cells=600, order=2)
    assert warned == []
    np.testing.assert_allclose(list(result.parameters.values()), by_closed_form[0], rtol=0.01, atol=0)
    np.testing.assert_allclose(list(result.errors.values()), by_closed_form[1], rtol=0.05, atol=0)


def test_order_1_mistakes_its_own_diffusion_for_the_sands_and_says_so(column, by_closed_form):
    """Its long steps of diffusion are divided anew at the least change, so tiny moves give no derivatives."""
    result, [warning] = fit_and_warnings(column, RECORD, BOUNDS, cells=300)
    shift = float(re.search(r"too coarse.* D from \S+ by (\S+)\. ", warning)[1])
    assert shift < by_closed_form[0][1] - result.parameters["D"] < 2.2 * shift
    assert abs(result.correlation[0, 1]) < 0.3


def test_a_parameter_that_is_a_field_may_be_held_or_fitted_as_a_number(column):
    layers = "0.1 if x < 5 else 0.2"
    first = column.solve(60, 0.5, parameters={"v": 2, "D": layers})
    later = column.solve(60, times=TIMES, initial=first, parameters={"v": 2.45})
    record = Measured(DEPTH, u=wbgen.Table(TIMES, later.at(DEPTH)))
    held, _ = fit_and_warnings(column, record, {"v": (1, 4), "D": layers}, cells=60, initial=first)
    assert held.parameters == pytest.approx({"v": 2.45}, rel=1e-5, abs=0)
    fitted, _ = fit_and_warnings(column, record, BOUNDS, cells=60, initial=first)
    assert 0.1 < fitted.parameters["D"] < 0.2
