"""One lane of a street, with a signal at 700 m and a school zone whose speed limit drops for ten minutes.

u is the density in vehicles a metre, x is in metres and t in seconds. The diagram is triangular: cars drive at the
limit until the street is full, and a change in a queue travels back at the wave speed.
"""

from sympy import Min, Mod, Piecewise, oo, symbols

from wbgen import Flux, Problem, t, u, x

KM_PER_HOUR, PER_HOUR = 1 / 3.6, 1 / 3600
JAM_DENSITY, WAVE_SPEED, CYCLE = 0.14, 5, 90

school_limit, green, demand = symbols("school_limit green demand")  # km/h; seconds of each cycle; vehicles an hour

in_force = (x > 200) & (x < 500) & (t > 360) & (t < 960)
limit = Piecewise((school_limit, in_force), (50, True)) * KM_PER_HOUR

problem = Problem(
    f=Min(limit * u, WAVE_SPEED * (JAM_DENSITY - u)),
    gates={700: Piecewise((oo, Mod(t, CYCLE) < green), (0, True))},
    parameters={"school_limit": 30, "green": 45, "demand": 720},
    states=(0, JAM_DENSITY),
    domain=(0, 800),
    initial=0,
    left=Flux(demand * PER_HOUR, queue=True),
    right="outflow",
    t_end=1260,
)
