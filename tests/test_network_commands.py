"""The two example networks against answers worked out by hand, from the command line, and in sweeps."""

import pickle
import re
import shlex
import shutil
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
from PIL import Image

import wbgen
from examples import corridor
from wbgen import Flux, Link, Network, pipeline
from wbgen.cli import main

EXAMPLES = Path(__file__).parent.parent / "examples"
STUBBED = Network(
    {
        "007": Link("a", "b", 1, parameters={"lanes": 1}, gates={1: 400}),
        "stub": Link("b", "c", 0.001),
        "on": Link("c", "d", 1, gauges=[0.5]),
    },
    ends={"a": Flux(1000, queue=True)},
)


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name in ("corridor", "catchment"):
        shutil.copy(EXAMPLES / f"{name}.py", tmp_path)

    def command(line, status=0):
        returned, printed = main(shlex.split(line)), capsys.readouterr()
        assert returned == status, printed.err
        return printed.err if status else printed.out

    return command


def budget(printed):
    return [float(term) for term in re.findall(r"(\S+) +(?:at the (?:start|last)|in by|from lateral)", printed)]


def test_the_corridors_exit_backs_up_through_two_junctions():
    """The exit passes 900 an hour and takes a fifth, so the weave passes 4500, of which the ramp keeps its 750."""
    result = wbgen.build(corridor.problem).solve_network(corridor.network, 0.05, 1.25)
    flux = dict(zip(result.links, result.flux[-1], strict=True))
    expected = {"exit": 900, "weave": 4500, "second ramp": 750, "middle": 3750, "approach": 3600}
    assert {name: flux[name] for name in expected} == pytest.approx(expected, rel=1e-6, abs=0)
    # The rush reaches the signal, and each shock then runs back at its jump in flow over its jump in vehicles a km.
    reaches_the_merge = 0.25 + 10 / 100 + 0.5 / 60 + 0.5 / (120 / (75 - 17)) + 2 / (600 / (135 - 51))
    queue = (result["middle"].mass[-1] - 3 * 43.5) / (172.5 - 43.5)
    assert queue == pytest.approx((1.25 - reaches_the_merge) * 600 / (172.5 - 43.5), abs=0.05)


def test_a_tighter_meter_keeps_the_queue_on_the_ramps(command):
    printed = command("run corridor.py --cell-size 0.1 --t-end 1.25 --set meter=400 --out a.npz --out a.csv")
    result = wbgen.load("a.npz")
    assert result["weave"].u[-1] == pytest.approx(4400 / 300, rel=1e-9)
    waiting = 400 * 0.25 + 800 - result["first ramp"].inflow[-1, 0]
    assert waiting == pytest.approx(400 - 0.5 * (100 - 400 / 60), rel=1e-3)
    assert f"{waiting:.7g} waits at node 'village'" in printed and "a.csv, a-cells.csv, a-queues.csv" in printed
    start, heads, feet, rest, end = budget(printed)
    assert heads == pytest.approx(5200 * 1.125 - 2 * waiting, rel=1e-6) and abs(rest) < 1e-12 * heads
    assert start + heads + feet == pytest.approx(end, rel=1e-5) and end == pytest.approx(result.mass[-1].sum())


@pytest.mark.optimised  # shares the gallery's binary
def test_the_catchment_rises_levels_off_and_gives_back_its_rain(command):
    printed = command("run catchment.py --cell-size 100 --times 900,7200,36000 --out a.nc")
    result = wbgen.load("a.nc")
    beck = result.flux[-3:, result.links.index("Moor Beck")]
    area = 2e-3 / 3600 * 7e6 / 4200 * 900  # uniform, until the wave from the dry head arrives
    assert beck[0] == pytest.approx(np.sqrt(0.03) / (0.05 * 2 ** (2 / 3)) * area ** (5 / 3), rel=1e-4)
    assert beck[1] == pytest.approx(8e-3 / 3600 * 7e6, rel=1e-6)
    assert result.passed[-1, -1] + result.mass[-1].sum() == pytest.approx(13e-3 * 61e6, rel=1e-12)
    assert budget(printed)[3] == pytest.approx(13e-3 * 61e6, rel=1e-6)


@pytest.mark.parametrize("suffix", ["npz", "nc"])
def test_a_restart_keeps_queues_and_parameters(command, suffix):
    command(f"run corridor.py --cell-size 0.1 --t-end 1 --set meter=400 --out first.{suffix}")
    command(f"run corridor.py --cell-size 0.1 --t-end 1.25 --restart first.{suffix} --out second.npz")
    first, second = wbgen.load(f"first.{suffix}"), wbgen.load("second.npz")
    assert second.t.tolist() == [1, 1.25] and np.array_equal(second["weave"].u[0], first["weave"].u[-1])
    assert second.queue["village"] == pytest.approx(first.queue["village"][-1] + np.array([0, 100]), rel=1e-6)


def test_build_compiles_what_the_specs_network_needs(command, monkeypatch):
    """So that the package runs where there is no compiler. Here it would cost a quarter of a minute."""
    orders = []
    solver = Mock(_prepare_network=orders.append)
    monkeypatch.setattr(pipeline, "build", lambda spec, out: solver)
    command(f"build corridor.py {EXAMPLES / 'hill.py'}")
    command("build corridor.py --all")
    assert orders == [1, 1, 2]


def test_pictures_of_a_network(command):
    command("run corridor.py --cell-size 0.5 --outputs 3 --plot map.png --plot map.gif")
    command("run corridor.py --cell-size 0.5 --link 'first ramp' --kind xt --plot ramp.png")
    assert Image.open("map.gif").n_frames == 4
    assert Image.open("map.png").tobytes() != Image.open("ramp.png").tobytes()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run corridor.py", "Give --cell-size"),
        ("run corridor.py --cells 40", "Give --cell-size"),
        ("run corridor.py --cell-size 0", "cell_size"),
        ("run corridor.py --cell-size 1 --order 5", "(?i)order.5"),
        ("run corridor.py --cell-size 1 --dt 1", "neither --dt"),
        ("run corridor.py --cell-size 1 --gauge 1", "gauges="),
        ("run corridor.py --cell-size 1 --kind xt --plot a.png", "Add --link"),
        ("run corridor.py --cell-size 1 --link waeve --plot a.png", "Did you mean 'weave'"),
        ("run corridor.py --cell-size 1 --link weave --kind gauges --plot a.png", "'weave' has no gauges"),
        ("converge corridor.py", "one interval"),
    ],
)
def test_mistakes(command, line, message):
    assert re.search(message, command(line, status=2))


@pytest.mark.parametrize("name", ["corridor-format-1.npz", "corridor-format-1.nc", "pickles_2/network_solution.pickle"])
def test_a_stored_result_still_opens_and_continues(name):
    """The fixtures stand for users' files: never write them again."""
    file = Path(__file__).parent / "fixtures" / name
    stored = pickle.loads(file.read_bytes()) if file.suffix == ".pickle" else wbgen.load(file)
    assert stored.links == ("007", "stub", "on") and stored.dates[-1] == np.datetime64("2024-05-01T07:00")
    # The gate passes 400 of the 1000 an hour that arrive, and the rest waits behind a jam of 100 a km.
    assert stored.flux[-1] == pytest.approx([400] * 3, rel=1e-9) and stored["007"].u[-1] == pytest.approx([100] * 4)
    assert stored.queue["a"][-1] + stored.mass[-1].sum() + stored.passed[-1, -1] == pytest.approx(1000, rel=1e-12)
    assert stored["on"].gauges.x == [0.5] and stored.to_xarray()["stretch"].sel(link="stub") > 1
    continued = wbgen.build(corridor.problem).solve_network(STUBBED, 0.25, 2, initial=stored)
    assert continued.queue["a"][-1] == pytest.approx(stored.queue["a"][-1] + 600, rel=1e-9)


def test_a_result_of_another_network_is_not_continued():
    road = wbgen.build(corridor.problem)
    with pytest.raises(wbgen.ProblemError, match="link '007' where this network has 'approach'"):
        road.solve_network(corridor.network, 1, 2, initial=road.solve_network(STUBBED, 1, 1))
