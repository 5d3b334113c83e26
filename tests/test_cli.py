"""The wbgen command."""

import re
import shlex
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import wbgen
from wbgen.cli import main
from wbgen.cli.arguments import make_parser

HILL = Path(__file__).parent.parent / "examples" / "hill.py"
DRIFT = """\
from wbgen import Problem

problem = Problem(f="c*u", parameters={"c": 1}, domain=(0, 4), initial=0, left=1, right="outflow", t_end=1)
"""


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs a command line beside hill.py and drift.py, checks its status, and returns what it printed."""
    monkeypatch.chdir(tmp_path)
    shutil.copy(HILL, tmp_path)
    Path("drift.py").write_text(DRIFT)

    def command(line, status=0):
        try:
            returned = main(shlex.split(line))
        except SystemExit as stop:
            returned = stop.code
        printed = capsys.readouterr()
        assert returned == status, printed.err
        assert "Traceback" not in printed.err
        return printed.err if status else printed.out

    return command


def test_version(command):
    assert command("--version") == f"wbgen {wbgen.__version__}\n"


@pytest.mark.parametrize("name", ["build", "explain", "run", "converge"])
def test_help_has_a_valid_example(command, name):
    example = re.search(r"example:\n  wbgen (.*)", command(f"{name} --help"))[1]
    assert make_parser().parse_args(example.split()).command == name


def test_build_writes_a_package_that_imports(command):
    assert "hill" in command("build hill.py --out 'my solvers' --all")
    script = "from hill import solver; print(solver.solve(10, order=2).t[-1])"
    assert subprocess.check_output([sys.executable, "-c", script], cwd="my solvers", text=True) == "2.75\n"


def test_explain(command):
    assert command("explain hill.py").strip() == wbgen.build(HILL).explain().strip()
    assert r"\frac{u^{2}}{2}" in command("explain hill.py --latex")


def test_run_saves_draws_and_sums_up(command):
    printed = command("run hill.py --cells 50 --times 0.5,1 --out a.npz --out a.csv --plot a.png")
    expected = wbgen.build(HILL).solve(50, times=[0.5, 1])
    assert np.array_equal(wbgen.load("a.npz").u, expected.u)
    assert Image.open("a.png").format == "PNG"
    assert f"{expected.steps} steps" in printed and "seconds" in printed
    assert "a.npz, a.csv, a.png" in printed


def budget(printed):
    return [
        float(term) for term in re.findall(r"(\S+) +(?:at the (?:start|last)|in by|from z|from the point)", printed)
    ]


def test_set_and_the_mass_budget(command):
    printed = command("run drift.py --set c=2 --t-end 0.75")
    assert budget(printed) == pytest.approx([0, 1.5, 0, 0, 1.5], abs=1e-12)
    assert "Did you mean 'c'" in command("run drift.py --set cc=2", status=2)


def test_the_budget_has_gates_queues_rating_curves_and_point_sources(command):
    data = 'gates={0: 1.5}, source="3*DiracDelta(x - 1) - DiracDelta(x - 2)/4"'
    data += ', left=Flux(2, queue=True), right=Flux("u/2")'
    spec = DRIFT.replace('initial=0, left=1, right="outflow"', f"initial=1, {data}")
    Path("works.py").write_text("from wbgen import Flux\n" + spec)
    printed = command("run works.py --cells 40")
    # The last cell fills as h u' = 1 - u/2, so it lets out 1 - h (u - 1), with u = 2 - exp(-1/(2 h)).
    out = 1 - 0.1 * (1 - np.exp(-5))
    start, left, right, first, second, rest, end = budget(printed)
    assert [start, left, first, second, rest] == pytest.approx([4, 1.5, 3, -0.25, 0], rel=0, abs=1e-12)
    assert [right, end] == pytest.approx([-out, 8.25 - out], rel=0, abs=1e-3)
    assert "0.5 waits at the left end" in printed and "point source at x = 2" in printed


def test_the_budget_has_diffusion_and_a_flux_that_varies(command):
    """u = 1 + x is steady: v u = 3 enters and leaves, and diffusion carries 1/2 the other way."""
    spec = 'Problem("v*u", diffusivity="k", parameters={"v": "3/(1 + x)", "k": 0.5}, domain=(0, 1), left=1, right=2,'
    Path("column.py").write_text(f'from wbgen import Problem\nproblem = {spec} initial="1 + x", t_end=2)')
    printed = command("run column.py --cells 200 --out a.nc --plot a.png")
    assert budget(printed) == pytest.approx([1.5, 5, -5, 0, 1.5], rel=0, abs=0.02) and abs(budget(printed)[3]) < 1e-12
    assert "v = 3/(x + 1)" in printed and "v = 3/(x + 1)" in wbgen.load("a.nc")._repr_html_()
    assert "v = 3/(x + 1)" in command("run column.py --restart a.nc --t-end 3")
    with pytest.raises(wbgen.ProblemError, match="v, which was a field"):
        wbgen.load("a.nc").l1_error("3/v")


def test_gauges_are_printed_exported_and_drawn(command):
    printed = command("run drift.py --gauge 0.25,0.5 --gauge 3 --out a.csv --out a.npz --plot a.svg")
    assert "x = 0.25: 0.75 has passed; now u = 1 and the flux is 1" in printed and "a.csv, a-gauges.csv" in printed
    rows = np.genfromtxt("a-gauges.csv", delimiter=",", names=True)
    assert len(rows) == 303 and rows["passed"][-3:] == pytest.approx([0.75, 0.5, 0], abs=1e-12)
    assert wbgen.load("a.npz").gauges.x.tolist() == [0.25, 0.5, 3] and "<!-- passed -->" in Path("a.svg").read_text()
    assert "outside the domain" in command("run drift.py --gauge -1e-3", status=2)


def test_animation_and_space_time_picture(command):
    command("run hill.py --cells 20 --outputs 4 --plot a.gif")
    assert Image.open("a.gif").n_frames == 5
    assert re.search(r"outputs +101", command("run hill.py --cells 20 --kind xt --plot a.pdf"))
    assert Path("a.pdf").read_bytes().startswith(b"%PDF")


def test_restart(command):
    command("run hill.py --cells 40 --dt 0.03125 --t-end 1 --out a.npz")
    command("run hill.py --restart a.npz --dt 0.03125 --out a.npz")
    assert np.array_equal(wbgen.load("a.npz").u[-1], wbgen.build(HILL).solve(40, dt=0.03125).u[-1])


def test_a_dated_run_shows_its_dates(command):
    printed = command("run drift.py --start 2024-05-01T06:00 --time-unit h --times 0.25,0.5 --out a.nc")
    assert "2024-05-01 06:15 to 2024-05-01 06:30" in printed
    command("run drift.py --restart a.nc --t-end 2 --out b.csv")
    assert Path("b.csv").read_text().endswith(",2024-05-01T08:00:00\n")


def test_converge(command):
    printed = command("converge drift.py --cells 400,1600 --exact 'Heaviside(t - x)' --plot errors.svg")
    order = float(re.search(r"^ *1600 +\S+ +(\S+)", printed, re.MULTILINE)[1])
    assert order == pytest.approx(0.5, abs=0.05)  # upwinding smears a jump over sqrt(h)
    assert "<svg" in Path("errors.svg").read_text()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "COMMAND"),
        ("run none.py", "none.py"),
        ("run hill.py --cells 0", "not a count"),
        ("run hill.py --times 1,x", "'x' is not a finite number"),
        ("run hill.py --set c", "NAME=VALUE"),
        ("run hill.py --dt 1", "dt"),
        ("run hill.py --restart none.nc", "none.nc"),
        ("run hill.py --cell-size 1", "is for networks"),
        ("run hill.py --kind gauges --plot a.png", "Add --gauge"),
        ("converge hill.py --cells 100", "two or more"),
        # These are refused before the spec is even read.
        ("run none.py --out a.txt", ".nc, .npz, .csv"),
        ("run none.py --out no/a.npz", "no folder"),
        ("run none.py --plot a.mp4", ".gif"),
        ("run none.py --times 1 --kind xt --plot a.png", "two or more output times"),
        ("converge none.py --plot a.gif", ".png"),
    ],
)
def test_mistakes(command, line, cause):
    assert cause in command(line, status=2)


@pytest.mark.parametrize(
    "mistake",
    ["problem = Problem(f=u**2)", "problem = Problem(f='u*y')", "problem = (", "import no_such_module"],
)
@pytest.mark.parametrize("name", ["build", "explain", "run"])
def test_a_mistake_in_a_spec_shows_its_line(command, name, mistake):
    Path("bad.py").write_text(f"from wbgen import Problem\n\n{mistake}\n")
    assert re.search(r"bad\.py\D+3\b", command(f"{name} bad.py", status=2))


def test_a_mistake_in_a_function_of_the_spec_shows_its_line(command):
    Path("bad.py").write_text(DRIFT.replace("initial=0", "initial=lambda x: missing(x)"))
    message = command("run bad.py", status=2)
    assert "missing" in message and re.search(r"bad\.py\D+3\b", message)


def test_a_breakdown_saves_the_outputs_reached(command):
    Path("burst.py").write_text(  # u = 1 / (1 - t)
        "from wbgen import Problem\n"
        "problem = Problem(f='u', source='u**2', domain=(0, 1), initial=1,"
        " left='periodic', right='periodic')\n"
    )
    command("run burst.py --times 0.5,3 --out a.npz", status=1)
    assert wbgen.load("a.npz").u == pytest.approx(np.full((1, 400), 2), rel=0.02, abs=0)


def test_ctrl_c_saves_the_outputs_reached(tmp_path):
    wbgen.build(HILL).solve(10)
    # The bar is forced on, and shows when the run is under way.
    script = (
        "import functools, signal, sys, wbgen, wbgen.cli\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "wbgen.Solver.solve = functools.partialmethod(wbgen.Solver.solve, progress=True)\n"
        "sys.exit(wbgen.cli.main())"
    )
    line = [
        "run",
        HILL,
        "--cells",
        "20000",
        "--times",
        "0.001,1e4",
        "--threads",
        "1",
        "--out",
        tmp_path / "a.npz",
    ]
    with subprocess.Popen([sys.executable, "-c", script, *line], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as run:
        try:
            run.stderr.read(1)
            time.sleep(0.5)
            run.send_signal(signal.SIGINT)
            out, err = run.communicate(timeout=5)
        finally:
            run.kill()
    assert run.returncode == 130
    assert b"stopped early" in out and b"Traceback" not in err
    assert wbgen.load(tmp_path / "a.npz").t.tolist() == [0.001]


def test_python_dash_m_is_silent_on_standard_error_in_a_pipe():
    done = subprocess.run([sys.executable, "-m", "wbgen", "run", HILL], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "") and "400 cells" in done.stdout


def test_riemann(command):
    assert "shock   from 2 to -0.001, at speed 0.9995" in command("riemann hill.py 2 -1e-3")
    printed = command("riemann drift.py -1/2 -c --set c=3 --at -2 --plot waves.png")
    assert "contact from -0.5 to -3, at speed 3" in printed and "at x = -2" in printed
    assert Image.open("waves.png").width > 1000
    assert "left is nan" in command("riemann hill.py nan 0", status=2)
    assert ".png" in command("riemann hill.py 1 0 --plot waves.txt", status=2)


def test_paths_are_drawn_on_request(command):
    command("run drift.py --cells 50 --kind xt --plot plain.png")
    command("run drift.py --cells 50 --paths 5 --plot paths.png")
    plain, paths = (np.asarray(Image.open(name).convert("L"), dtype=int) for name in ("plain.png", "paths.png"))
    assert (paths - plain > 100).mean() > 0.002
    assert "--plot" in command("run drift.py --paths 5", status=2)
