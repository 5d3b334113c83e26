"""The spec that the start-up benchmark builds."""

from sympy import cos, pi, sin

from wbgen import Problem, u, x

problem = Problem(
    f=u**2 / 2,
    b=u,
    z=cos(2 * pi * x) / 10,
    domain=(0, 1),
    initial=2 + sin(2 * pi * x),
    left="periodic",
    right="periodic",
    t_end=0.25,
)
