"""A two-hour pulse of a solute passes through 30 cm of wet sand, which disperses it, holds it back and degrades it.

u is the concentration in the water in mg/L, x is in cm and t in hours. A volume of sand holds the solute in its pores
and, by a linear isotherm, on its grains: together they are the capacity. The inlet sets the whole flux, by flow and by
dispersion, so exactly the pulse's mass enters.
"""

from sympy import Piecewise, oo, symbols

from wbgen import Flux, Problem, t, u

POROSITY, BULK_DENSITY = 0.4, 1.6  # the second in g/cm³

flow, dispersivity = symbols("flow dispersivity")  # Darcy's flux in cm an hour; cm
sorption, decay = symbols("sorption decay")  # the isotherm's slope in cm³/g; a rate per hour, in the water

problem = Problem(
    f=flow * u,
    capacity=POROSITY + BULK_DENSITY * sorption,
    diffusivity=dispersivity * flow,
    source=-decay * POROSITY * u,
    parameters={"flow": 1, "dispersivity": 0.2, "sorption": 0.1, "decay": 0.02},
    states=(0, oo),
    domain=(0, 30),
    initial=0,
    left=Flux(flow * Piecewise((100, t < 2), (0, True))),
    right="outflow",
    t_end=30,
)
