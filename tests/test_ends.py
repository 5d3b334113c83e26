"""Orders 2 and 5 at an inflow end, and on the axis of a radial problem."""

import numpy as np
import pytest
from laws import observed_order, solver
from sympy import Piecewise, exp, lambdify, log, sin, sqrt, tanh

from wbgen import Flux, t, x

# A law, z, and a smooth solution whose waves enter on the left
SMOOTH = {
    "level": ("growth", 0, 2 + sin(5 * (x - t))),
    "sloped": ("growth", -x, exp(x) * (2 + sin(5 * (x - t)))),
    "monotone": ("growth", 0, tanh(2 * (x - t))),
    "sloped and monotone": ("growth", -x, exp(x) * (2 + tanh(2 * (x - t)))),
    "nonlinear": ("burgers", 0, (sqrt(t**2 + 4 * x + 5) - t) / 2),
}


def errors(name, order, cells, end):
    law, z, exact = SMOOTH[name]
    value = exact.subs(x, 0)
    left = value if end == "value" else Flux(value if law == "growth" else value**2 / 2)
    run = solver(law).solve(cells, 0.7, domain=(0, 1), z=z, initial=exact.subs(t, 0), left=left, order=order)
    nodes, weights = np.polynomial.legendre.leggauss(5)
    averages = lambdify(x, exact.subs(t, 0.7))(run.x[:, None] + nodes / (2 * cells)) @ weights / 2
    return np.abs(run.u[-1] - averages)


@pytest.mark.parametrize("end", ["value", "flux"])
@pytest.mark.parametrize("name", ["monotone", "sloped and monotone", "nonlinear"])
def test_order_2_holds_in_the_maximum_norm(name, end):
    """The limiter flattens an extremum wherever it lies, so these have none."""
    assert np.log2(errors(name, 2, 200, end).max() / errors(name, 2, 800, end).max()) / 2 > 1.9


@pytest.mark.parametrize("end", ["value", "flux"])
@pytest.mark.parametrize("name", SMOOTH)
def test_order_5_holds_in_the_mean(name, end):
    """The stages of a given flux lag as those of u do, which is not as f(u) does unless f is linear."""
    least = 3.5 if (name, end) == ("nonlinear", "flux") else 4.5
    assert np.log2(errors(name, 5, 50, end).mean() / errors(name, 5, 200, end).mean()) / 2 > least


def test_order_5_holds_at_the_right_end_and_with_a_capacity():
    exact = (t - sqrt(t**2 + 4 * (1.5 - x - x**2 / 2) + 5)) / 2
    data = dict(domain=(0, 1), capacity=1 + x, initial=exact.subs(t, 0), right=exact.subs(x, 1), order=5)
    assert observed_order(lambda cells: solver("burgers").solve(cells, 0.7, **data), exact, (50, 200)) > 4.5


@pytest.mark.parametrize("end", [2, Flux(2)], ids=["value", "flux"])
@pytest.mark.parametrize("order", [2, 5])
def test_a_front_enters_and_leaves_with_no_overshoot(order, end):
    run = solver("growth").solve(50, 1.5, times=150, domain=(0, 1), initial=1, left=end, order=order)
    assert run.u.min() > 1 - 2e-3 and run.u.max() < 2 + 2e-3


def pulse(place):
    return exp(-30 * (place - 0.6) ** 2)


RADIAL = {
    "capacity x": (dict(capacity=x, left=0.5), 0.5 + Piecewise((pulse(sqrt(x**2 - 2 * t)), x**2 > 2 * t), (0, True))),
    "capacity 1/x": (dict(capacity=1 / x, left=0.5), 0.5 + pulse(x * exp(-t))),
    "sphere": (dict(z=2 * log(x), left=0), Piecewise((pulse(x - t) * (1 - t / x) ** 2, x > t), (0, True))),
}


@pytest.mark.parametrize("order", [1, 2, 5])
@pytest.mark.parametrize("name", RADIAL)
def test_a_radial_problem_starts_on_the_axis(name, order):
    data, exact = RADIAL[name]
    data = dict(data, domain=(0, 2), initial=(0.5 if "capacity" in data else 0) + pulse(x), order=order)
    coarse, fine = (solver("growth").solve(cells, 0.4, **data).l1_error(exact, projected=True) for cells in (100, 400))
    assert fine < coarse / (2.5 if order == 1 else 8) and fine < (0.05 if order == 1 else 2e-3)
