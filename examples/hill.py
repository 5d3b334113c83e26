"""Burgers' equation over a hill: test case 2 of Nolte and Kröner."""

from sympy import Piecewise, cos, pi

from wbgen import Problem, u, x

z = Piecewise((cos(pi * x), (x > 1.5) & (x < 2.5)), (0, True))
problem = Problem(f=u**2 / 2, b=u, z=z, domain=(0, 4), initial=1, left=2, right=1, t_end=2.75)
