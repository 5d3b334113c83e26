"""A rush hour on 12 km of motorway, with an on-ramp at km 2 and three lanes narrowing to two at km 9.

u is the density in vehicles per km and lane, x is in km and t in hours. A km of road holds lanes * u vehicles, so the
lanes are the capacity, and f is the flow on all lanes together, in vehicles an hour.
"""

from sympy import DiracDelta, Piecewise, symbols

from wbgen import Flux, Problem, Table, u, x

free_speed, jam_density, ramp_flow = symbols("free_speed jam_density ramp_flow")

lanes = Piecewise((3, x < 9), (2, True))
demand = Table([0, 0.25, 1.25], [3000, 4500, 3000], kind="step")

problem = Problem(
    f=lanes * free_speed * u * (1 - u / jam_density),  # Greenshields' diagram
    capacity=lanes,
    source=ramp_flow * DiracDelta(x - 2),
    parameters={"free_speed": 90, "jam_density": 100, "ramp_flow": 600},
    states=(0, jam_density),
    domain=(0, 12),
    initial=0,
    left=Flux(demand),
    right="outflow",
    t_end=2,
)
