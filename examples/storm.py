"""A half-hour storm on a dry, paved slope of 100 m: the kinematic wave with Manning's law.

u is the depth of the water in metres, x is in metres and t in seconds. f(u) is the discharge for each metre
of width, so f at the foot of the slope is the hydrograph.
"""

from sympy import Rational, oo, sqrt, symbols

from wbgen import Problem, Table, u

MM_PER_HOUR = 1e-3 / 3600

slope, roughness = symbols("slope roughness")

rain = Table([0, 600, 1200, 1800, 3600], [rate * MM_PER_HOUR for rate in (10, 60, 20, 0, 0)], kind="step")

problem = Problem(
    f=sqrt(slope) / roughness * u ** Rational(5, 3),
    source=rain,
    parameters={"slope": 0.01, "roughness": 0.016},
    states=(0, oo),
    domain=(0, 100),
    initial=0,
    left="wall",
    right="outflow",
    t_end=3600,
)
