"""A well-mixed suspension settles in a closed column 1 m tall: Kynch's model.

u is the volume fraction of solids, x the height in metres and t is in seconds. A lone grain sinks at the
Stokes velocity; a crowd is slower by a Richardson-Zaki factor, and stops at the packing fraction.
"""

from sympy import Symbol

from wbgen import Problem, u

PACKING = 0.6

stokes_velocity = Symbol("stokes_velocity")

problem = Problem(
    f=-stokes_velocity * u * (1 - u / PACKING) ** 4.65,
    parameters={"stokes_velocity": 1e-3},
    states=(0, PACKING),
    domain=(0, 1),
    initial=0.08,
    left="wall",
    right="wall",
    t_end=3600,
)
