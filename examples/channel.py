"""A flood wave runs down 10 km of a river that loses water to its bed: a law whose T needs Newton's iteration.

u is the depth in metres, x is in metres and t in seconds. The discharge for each metre of width follows Chezy's law,
f = chezy sqrt(slope) u^(3/2). Water seeps away at the rate z' b. z' is the bed's leakiness, three times as large on
the gravel between km 4 and 6, and b = u/(u + 1/2) is the share of the bed that is wet.

D, the integral of f'/b, has a closed form here, but its inverse has none.
"""

from sympy import Max, Min, Rational, exp, oo, sqrt, symbols

from wbgen import Problem, Steady, t, u, x

chezy, slope, leakiness = symbols("chezy slope leakiness")

problem = Problem(
    f=chezy * sqrt(slope) * u ** Rational(3, 2),
    b=u / (u + Rational(1, 2)),
    z=leakiness * (x + 2 * Min(Max(x - 4000, 0), 2000)),
    parameters={"chezy": 40, "slope": 1e-3, "leakiness": 5e-5},
    states=(0, oo),
    domain=(0, 10_000),
    initial=Steady(1),
    left=1 + exp(-(((t - 3000) / 600) ** 2)),
    right="outflow",
    t_end=10_000,
)
