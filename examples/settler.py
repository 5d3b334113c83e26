"""The settling tank of a sewage works fills with sludge, and then takes a storm's flow for twelve hours.

u is the concentration of solids in kg/m³, x is the depth in metres and t is in hours. The tank is 4 m deep, and is fed
at a depth of 1 m. Water rises from there to the weir, and sinks to the pump that takes the sludge. The domain reaches a
little beyond both, into pipes in which nothing settles, so u at its ends is that of the effluent and of the underflow.

Flocs sink through the water at Vesilind's velocity. Above a critical concentration they touch, and the bed bears some
of its own weight. That is a diffusivity which is 0 below this concentration.
"""

from sympy import DiracDelta, Piecewise, exp, oo, symbols

from wbgen import Problem, Table, t, u, x

AREA, DEPTH, FEED_DEPTH = 400, 4, 1
CRITICAL = 6

underflow, feed_solids = symbols("underflow feed_solids")  # m³ an hour; kg/m³
stiffness = symbols("stiffness")  # metres: over this depth, u grows by the factor e in a bed at rest

feed = Table([0, 120, 132], [250, 450, 250], kind="step")(t)  # m³ an hour
water = Piecewise((underflow - feed, x < FEED_DEPTH), (underflow, True)) / AREA
sinking = Piecewise((1, (x > 0) & (x < DEPTH)), (0, True)) * 3.47 * exp(-0.37 * u)

problem = Problem(
    f=(water + sinking) * u,
    diffusivity=sinking * Piecewise((stiffness, u > CRITICAL), (0, True)),
    source=feed * feed_solids / AREA * DiracDelta(x - FEED_DEPTH),
    parameters={"underflow": 80, "feed_solids": 4, "stiffness": 1},
    states=(0, oo),
    domain=(-0.2, DEPTH + 0.2),
    initial=0,
    left="outflow",
    right="outflow",
    t_end=240,
)
