"""Three laws for the tests of runs on networks, and what those tests share."""

from functools import cache

import numpy as np

import wbgen
from wbgen import Link, Network, Problem

PROBLEMS = {
    "road": dict(
        f="lanes*v*u*(1 - u/jam)",
        b="lanes*v*u*(1 - u/jam)",
        capacity="lanes",
        states=(0, "jam"),
        parameters={"lanes": 1, "v": 1, "jam": 1},
    ),
    "river": dict(f="a*u**(5/3)", source="rain - k*u + g*u**2*(1 - u)", parameters={"a": 1, "rain": 0, "k": 0, "g": 0}),
    # With the defaults it has two humps, at 0.2 and 0.8, and a valley at 0.5. Other values make it any quartic.
    "quartic": dict(
        f="c1*u + c2*u**2 + c3*u**3 + c4*u**4", parameters={"c1": 3.2, "c2": -13.2, "c3": 20, "c4": -10}, b="u"
    ),
}
BURGERS = {"c1": 0, "c2": 0.5, "c3": 0, "c4": 0}
ADVECTION = {"c1": 1, "c2": 0, "c3": 0, "c4": 0}


@cache
def solver(name):
    return wbgen.build(Problem(**PROBLEMS[name]))


def chain(lengths, ends=None, **data):
    """Links 0, 1, ... from node 0 on. Each datum is a list with a value for each link."""
    links = {
        k: Link(k, k + 1, length, **{name: values[k] for name, values in data.items()})
        for k, length in enumerate(lengths)
    }
    return Network(links, ends=ends)


def joined(result, k=-1):
    """The cells of a chain, end to end."""
    return np.concatenate([result[name].u[k] for name in result.links])


def budget_miss(result, network, added=0.0):
    """What the mass at each output lacks, as a share of all that has moved. `added` is what sources have."""
    starts, ends = ({getattr(link, side) for link in network.links.values()} for side in ("start", "end"))
    miss, size = result.mass.sum(axis=1) - result.mass[0].sum() - added, np.abs(result.mass).sum(axis=1).max()
    for name, link in network.links.items():
        inflow = result[name].inflow
        size += np.abs(inflow[-1]).sum() / len(network.links)
        if link.start not in ends or link.start in network.ends:
            miss = miss - inflow[:, 0]
        if link.end not in starts or link.end in network.ends:
            miss = miss - inflow[:, 1]
    return np.abs(miss).max() / size
