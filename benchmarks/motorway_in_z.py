"""The road of examples/motorway.py with its lanes in z, which times the kernel for a flux of u alone.

u is the density in vehicles per km and lane, x is in km and t in hours. Vehicles are conserved,

    (lanes u)_t + (lanes f(u))_x = ramp flow per km,

and dividing by the number of lanes gives wbgen's form with b = f and z = log(lanes).
"""

from sympy import Piecewise, log, symbols

from wbgen import Flux, Problem, Table, u, x

free_speed, jam_density, ramp_flow = symbols("free_speed jam_density ramp_flow")

flow = free_speed * u * (1 - u / jam_density)  # Greenshields' diagram, in vehicles per hour and lane
# The ramp's vehicles spread over a merge of 0.3 km and its three lanes.
ramp = Piecewise((ramp_flow / (0.3 * 3), (x > 2) & (x < 2.3)), (0, True))
demand = Table([0, 0.25, 1.25, 2], [1000, 1500, 1000, 1000], kind="step")  # vehicles per hour and lane

problem = Problem(
    f=flow,
    b=flow,
    z=Piecewise((log(3), x < 9), (log(2), True)),
    source=ramp,
    parameters={"free_speed": 90, "jam_density": 100, "ramp_flow": 600},
    states=(0, jam_density),
    domain=(0, 12),
    initial=0,
    left=Flux(demand),
    right="outflow",
    t_end=2,
)
