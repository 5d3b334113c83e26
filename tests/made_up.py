"""A NetworkSolution of random numbers, for the tests of files and maps, which need no run."""

import numpy as np

from wbgen import Gauges, NetworkSolution


def made_up(network, cells=3, outputs=4, **fields):
    random, count = np.random.default_rng(1).random, len(network.links)
    offsets = np.append(0, np.cumsum(np.broadcast_to(cells, count)))
    made = {
        "t": np.arange(outputs) / 2,
        **{name: random((outputs, count)) for name in ("flux", "passed", "mass", "_entered")},
        "queue": {network.nodes[0]: random(outputs)},
        "steps": 12,
        "_graph": network._graph,
        "_offsets": offsets,
        "_u": random((outputs, offsets[-1])),
        "_z": random(offsets[-1]),
        "_start_mass": random(count),
        "_record": {"equation": "u_t + (v*u)_x = 0", "parameters": {"v": 2.0}, "start": {"t": 0.0, "mass": 1.0}},
        "_parameters": {"v": np.where(np.arange(count) % 2, 3.0, np.nan)},
        "_link_records": {count - 1: {"parameters": {"n": {"cells": random(3)}}}},
        "_gauges": Gauges(np.zeros(1), *random((3, outputs, 1))),
        "_gauge_links": np.array([count - 1]),
        "_state": {"unknowns": random(offsets[-1])},
    }
    return NetworkSolution(**{**made, **fields})
