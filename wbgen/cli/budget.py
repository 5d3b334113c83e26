"""Where a run's mass came from. The first term is the mass at the start, and the last is the sum of all before it."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..network.network import Network
from ..results.networks.solution import NetworkSolution
from ..results.solution import Solution

_MOST_POINT_SOURCES = 6  # more are summed into one term


class Term(NamedTuple):
    mass: float
    name: str


def interval_budget(solution: Solution) -> list[Term]:
    """`inflow` is the scheme's own flux through the ends, with diffusion, a rating curve, a gate or a queue there."""
    left, right = solution.inflow[-1]
    gains = [Term(left, "in by the left end"), Term(right, "in by the right end"), *_point_sources(solution)]
    return _closed(solution._record["start"]["mass"], gains, "from z, the source and round-off", solution.mass[-1])


def network_budget(result: NetworkSolution, network: Network) -> list[Term]:
    graph, is_end = network._graph, ~network._junctions.is_junction
    gains = [
        Term(math.fsum(result._entered[-1, is_end[graph.start]]), "in by the heads"),
        Term(-math.fsum(result.passed[-1, is_end[graph.end]]), "in by the feet"),
    ]
    rest = "from lateral inflow, z, the sources and round-off"
    return _closed(math.fsum(result._start_mass), gains, rest, math.fsum(result.mass[-1]))


def _point_sources(solution: Solution) -> list[Term]:
    if (points := solution._record.get("point_sources")) is None:
        return []
    places, added = points["x"], points["added"][-1]
    if len(places) > _MOST_POINT_SOURCES:
        return [Term(math.fsum(added), f"from {len(places)} point sources")]
    return [Term(mass, f"from the point source at x = {x:g}") for x, mass in zip(places, added, strict=True)]


def _closed(start: float, gains: list[Term], rest: str, end: float) -> list[Term]:
    remainder = math.fsum([end, -start, *(-gain.mass for gain in gains)])
    return [Term(start, "at the start"), *gains, Term(remainder, rest), Term(end, "at the last output")]
