"""A storm on a catchment of 61 km², routed down eleven reaches by the kinematic wave with Manning's law.

u is the wetted area of a channel in m², x is in metres and t in seconds, so f is the discharge in m³/s. Run it with

    wbgen run examples/catchment.py --cell-size 100 --plot flood.gif
"""

from sympy import Rational, oo, sqrt, symbols

from wbgen import Network, Problem, Table, u

slope, roughness, width = symbols("slope roughness width")

problem = Problem(
    f=sqrt(slope) / (roughness * width ** Rational(2, 3)) * u ** Rational(5, 3),  # for a wide channel
    parameters={"slope": 0.01, "roughness": 0.05, "width": 5},
    states=(0, oo),
    t_end=10 * 3600,
)

# from_table also takes a file with these columns.
COLUMNS = ("reach", "into", "metres", "slope", "width", "km2")
ROWS = (
    ("Moor Beck", "Upper", 4200, 0.030, 2, 7.0),
    ("Crag Beck", "Upper", 2600, 0.045, 2, 4.0),
    ("Upper", "Middle", 3800, 0.012, 5, 6.0),
    ("Ash Beck", "North Fork", 3100, 0.025, 2, 5.0),
    ("Elm Beck", "North Fork", 2200, 0.035, 2, 3.5),
    ("North Fork", "Middle", 2900, 0.010, 4, 4.5),
    ("Middle", "Culvert", 5200, 0.004, 9, 9.0),
    ("Long Drain", "Culvert", 6100, 0.008, 3, 10.0),
    ("Culvert", "Lower", 12, 0.004, 10, 0.0),
    ("Mill Race", "Lower", 2400, 0.015, 2, 4.0),
    ("Lower", "sea", 5600, 0.002, 14, 8.0),
)
reaches = dict(zip(COLUMNS, zip(*ROWS, strict=True), strict=True))
network = Network.from_table(reaches, link="reach", downstream="into", length="metres", parameters=["slope", "width"])

# The rain that runs off, in mm an hour. Each reach takes that of its own land at once, evenly along its length.
rain = Table([0, 3600, 7200, 10800], [2, 8, 3, 0], kind="step")
lateral = {reach: rain * (km2 * 1e6 / 1000 / 3600) for reach, km2 in zip(reaches["reach"], reaches["km2"], strict=True)}
