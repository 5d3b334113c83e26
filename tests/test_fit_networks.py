"""Fits on a network, whose steady flows are known."""

import numpy as np
import pandas
import pytest
from fitting import assert_near, noisy, road

import wbgen
from wbgen import Flux, Junction, Link, Measured, Network, ProblemError, Table

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

LATE = np.linspace(20, 24, 17)  # the first waves have long gone
NETWORK = Network(
    {
        "main": Link("a", "fork", 1),
        "exit": Link("fork", "e", 0.5, parameters={"speed": 0.9}),
        "on": Link("fork", "b", 1),
    },
    {"fork": Junction(shares={"main": {"exit": 0.25, "on": 0.75}})},
    {"a": Flux("rate")},
)
RUN = {"network": NETWORK, "cell_size": 0.1}


def free_flow(flux, speed):
    return np.full(len(LATE), (1 - np.sqrt(1 - 4 * flux / speed)) / 2)


def test_an_inflow_a_common_parameter_and_one_of_a_link():
    records = [
        Measured(link="on", passed=noisy(LATE, np.full(17, 0.25 * 0.75 * 0.16), 1e-4, kind="total")),
        Measured(0.33, link="main", u=noisy(LATE, free_flow(0.16, 1.3), 5e-4, seed=1)),
        Measured(t=24, link="exit", u=noisy(np.linspace(0, 0.5, 17), free_flow(0.04, 0.6), 2e-4, seed=2)),
    ]
    bounds = {"rate": (0, 0.3), "speed": (0.5, 3), ("exit", "speed"): (0.2, 2)}
    result = wbgen.fit(road(), records, bounds, **RUN)
    assert_near(result, {"rate": 0.16, "speed": 1.3, ("exit", "speed"): 0.6}, 0.005)
    assert result.solution["exit"].u[-1] == pytest.approx(free_flow(0.04, 0.6)[0], rel=0.005, abs=0)
    assert "speed of 'exit'" in str(result) and NETWORK.links["exit"].parameters == {"speed": 0.9}


def test_an_outflow_over_time():
    record = Measured(link="exit", flux=noisy(LATE, np.full(17, 0.04), 1e-4))
    result = wbgen.fit(road(), record, {"rate": (0, 0.2)}, **RUN)
    assert result.parameters["rate"] == pytest.approx(4 * record.flux.values.mean(), rel=1e-4, abs=0)
    assert result.errors["rate"] == pytest.approx(4 * record.flux.values.std(ddof=1) / np.sqrt(17), rel=1e-3, abs=0)


def test_dated_records_of_a_continued_run():
    """The inflow changes at the restart, and 1/4 of it leaves by the exit."""
    clock = {"start": "2024-05-01", "time_unit": "h"}
    night = road().solve_network(**RUN, **clock, t_end=6, parameters={"rate": 0.05})
    counts = pandas.Series(0.04, pandas.date_range("2024-05-01 20:00", periods=4, freq="h"))
    record = Measured(link="exit", passed=Table.of(counts, "total"))
    for arguments in ({"initial": night}, clock):
        result = wbgen.fit(road(), record, {"rate": (0, 0.2)}, **RUN, **arguments)
        assert_near(result, {"rate": 0.16}, 1e-4)
        assert result.solution.t[-1] == 23


TABLE = Table([0, 1], [0.1, 0.1])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"measured": Measured(0.2, u=TABLE)}, "names no link"),
        ({"measured": Measured(link="exot", u=TABLE)}, "exot.*exit"),
        ({"measured": Measured(0.7, link="exit", u=TABLE)}, "outside its link, which goes from 0 to 0.5"),
        ({"t_end": 0.5}, "outside the run"),
        ({"parameters": {("exot", "speed"): (1, 2)}}, "exot.*exit"),
        ({"parameters": {("exit", "sped"): (1, 2)}}, "sped.*speed"),
        ({"cell_size": None}, "Give cell_size="),
        ({"cell_size": -1}, "cell_size"),
        ({"cells": 10}, "no argument 'cells'"),
        ({"network": {}}, "Give a wbgen.Network"),
    ],
)
def test_bad_input(change, cause):
    good = {"measured": Measured(link="exit", u=TABLE), "parameters": {"speed": (1, 2)}, **RUN}
    with pytest.raises(ProblemError, match=cause):
        wbgen.fit(road(), **{**good, **change})
