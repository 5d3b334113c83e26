"""examples/calibrate.py beside its earlier form, which put `solve` inside SciPy's `differential_evolution`.

The earlier example runs on the wbgen of its own commit, which is taken from git. Each turn is a new process with its
solver already compiled, and the fit's time includes the import of SciPy's optimisers only for today's `wbgen.fit`.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter

from .measure import print_table

ROOT = Path(__file__).parents[1]
EARLIER = "946def1"
TIMED = """
import time, wbgen
from examples import calibrate

home = calibrate if hasattr(calibrate, "fit") else wbgen
usual = home.fit

def fit(*arguments, **keywords):
    start = time.perf_counter()
    result = usual(*arguments, **keywords)
    print("seconds", time.perf_counter() - start, *getattr(result, "parameters", result).values())
    return result

home.fit = fit
calibrate.main()
"""
COMPILED = "import wbgen; wbgen.build('examples/calibrate.py').solve(10)"


def output_of(script: str, tree: Path, cache: Path) -> str:
    environment = {**os.environ, "PYTHONPATH": str(tree), "WBGEN_CACHE_DIR": str(cache)}
    command = [sys.executable, "-c", script]
    return subprocess.run(command, cwd=tree, env=environment, check=True, stdout=subprocess.PIPE, text=True).stdout


def one_turn(tree: Path, cache: Path) -> list[float]:
    """The seconds of the fit and of the whole process, and the fitted values."""
    start = perf_counter()
    [line] = [line for line in output_of(TIMED, tree, cache).splitlines() if line.startswith("seconds")]
    seconds, *values = map(float, line.split()[1:])
    return [seconds, perf_counter() - start, *values]


def run(quick: bool) -> None:
    with tempfile.TemporaryDirectory() as name:
        earlier, cache = Path(name, "earlier"), Path(name, "cache")
        earlier.mkdir()
        archive = subprocess.run(["git", "archive", EARLIER], cwd=ROOT, capture_output=True)
        trees = {"`wbgen.fit`": ROOT}
        if archive.returncode == 0:
            subprocess.run(["tar", "-x"], cwd=earlier, input=archive.stdout, check=True)
            trees[f"`differential_evolution`, at {EARLIER}"] = earlier
        for tree in trees.values():
            output_of(COMPILED, tree, cache)
        turns = [[one_turn(tree, cache) for tree in trees.values()] for _ in range(1 if quick else 3)]
    best = [min(each) for each in zip(*turns, strict=True)]
    rows = [[label, *(f"{figure:.2f}" for figure in figures)] for label, figures in zip(trees, best, strict=True)]
    note = f"The commit {EARLIER} is not in this clone, so there is nothing to compare with."
    if len(best) == 2:
        note = (
            f"The fit is {best[1][0] / best[0][0]:.1f} times as fast, the process {best[1][1] / best[0][1]:.1f} times."
        )
    header = ["Fitted by", "The fit, s", "The process, s", "free_speed (96)", "jam_density (110)"]
    print_table("Calibration", header, rows, note)


if __name__ == "__main__":
    run("--quick" in sys.argv)
