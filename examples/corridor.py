"""A rush hour on a motorway with two metered on-ramps, and an exit whose signal backs traffic up onto it.

u is the density in vehicles per km and lane, x is in km and t in hours. Run it with

    wbgen run examples/corridor.py --cell-size 0.1 --set meter=450
"""

from sympy import Min, symbols

from wbgen import Flux, Junction, Link, Network, Problem, Table, u

lanes, speed, meter = symbols("lanes speed meter")
JAM, WAVE = 120, 20  # vehicles per km and lane in a standing queue; the speed at which it dissolves

problem = Problem(
    f=lanes * Min(speed * u, WAVE * (JAM - u)),  # a triangular diagram
    capacity=lanes,
    parameters={"lanes": 3, "speed": 100, "meter": 750},
    states=(0, JAM),
    t_end=2.5,
)

RAMP = {"lanes": 1, "speed": 60}


def demand(rush: float) -> Flux:
    """Vehicles an hour: half as many before and after the rush. Those that find no room wait."""
    return Flux(Table([0, 0.25, 1.25], [rush / 2, rush, rush / 2], kind="step"), queue=True)


network = Network(
    links={
        "approach": Link("west", "first merge", 5),
        "first ramp": Link("village", "first merge", 0.5, parameters=RAMP, gates={0.5: meter}),
        "middle": Link("first merge", "second merge", 3),
        "second ramp": Link("suburb", "second merge", 0.5, parameters=RAMP, gates={0.5: meter}),
        "weave": Link("second merge", "fork", 2),
        "exit": Link("fork", "town", 0.5, parameters=RAMP, gates={0.5: 900}),  # what its signal passes on average
        "onward": Link("fork", "east", 2),
    },
    junctions={"fork": Junction(shares={"weave": {"exit": 0.2, "onward": 0.8}})},
    ends={"west": demand(3600), "village": demand(800), "suburb": demand(800)},
)
