"""The road that the tests of `fit` share, and records of it that do not come from wbgen."""

import warnings
from functools import cache

import numpy as np

import wbgen
from wbgen import Problem, Table

# A queue of density 0.9 stands beyond x = 0.9, and traffic of density `level` runs into it.
QUEUE = {"initial": "level if x < 0.9 else 0.9", "t_end": 2}
RING = {"cells": 4, "left": "periodic", "right": "periodic", "initial": "level", "source": "rate", "t_end": 1}


@cache
def road():
    parameters = {"speed": 1.0, "factor": 1.0, "jam": 1.0, "level": 0.2, "rate": 0.0}
    ends = {"left": "outflow", "right": "outflow"}
    return wbgen.build(Problem("speed*factor*u*(1 - u/jam)", parameters=parameters, domain=(0, 1), **ends))


def arrival(x, speed, level):
    """When the queue's tail reaches x, by Rankine and Hugoniot."""
    return (x - 0.9) / (speed * (1 - level - 0.9))


def density(x, t, speed, level):
    return np.where(t < arrival(x, speed, level), level, 0.9)


def passed(x, t, speed, level):
    free = np.minimum(t, arrival(x, speed, level))
    return speed * (level * (1 - level) * free + 0.9 * 0.1 * (t - free))


def noisy(points, values, sigma, seed=0, kind="linear"):
    return Table(points, values + np.random.default_rng(seed).normal(0, sigma, len(points)), kind)


def fit_and_warnings(*arguments, **keywords):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = wbgen.fit(*arguments, **keywords)
    return result, [str(each.message) for each in caught]


def assert_near(result, truth, share):
    """Within a share of the true values."""
    np.testing.assert_allclose([result.parameters[name] for name in truth], list(truth.values()), rtol=share, atol=0)
