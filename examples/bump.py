"""A bump of 1e-8 rides over the hill on the steady state u = 2 - z."""

from sympy import Piecewise, Symbol, cos, exp, pi

from wbgen import Problem, u, x

z = Piecewise((cos(pi * x), (x > 1.5) & (x < 2.5)), (0, True))
bump = Symbol("height") * exp(-(((x - 0.75) / 0.15) ** 2))

problem = Problem(
    f=u**2 / 2,
    b=u,
    z=z,
    parameters={"height": 1e-8},
    domain=(0, 4),
    initial=2 - z + bump,
    left=2,
    right="outflow",
    t_end=1.5,
)
