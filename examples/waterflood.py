"""Water drives oil through 200 m of rock whose porosity falls from 25% to 15% half-way: Buckley-Leverett.

u is the water saturation, x is in metres and t in days. The porosity is the capacity, and f is the Darcy
velocity times water's share of the flow, from quadratic relative permeabilities.
"""

from sympy import Piecewise, symbols

from wbgen import Problem, u, x

CONNATE, FLOODED = 0.2, 0.8  # water cannot move below the first saturation, nor oil above the second

velocity, viscosity_ratio = symbols("velocity viscosity_ratio")  # metres a day; oil's viscosity over water's

water, oil = (u - CONNATE) ** 2, (FLOODED - u) ** 2 / viscosity_ratio

problem = Problem(
    f=velocity * water / (water + oil),
    capacity=Piecewise((0.25, x < 100), (0.15, True)),
    parameters={"velocity": 0.1, "viscosity_ratio": 5},
    states=(CONNATE, FLOODED),
    domain=(0, 200),
    initial=CONNATE,
    left=FLOODED,
    right="outflow",
    t_end=120,
)
