"""From the start of a process to a first result on 400 cells, with an empty cache and with a full one."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from .measure import print_table

SOLVE = "print(solver.solve(400, dt=1 / 1600).u[-1].max())"
NUMBA = ["with_numba.py"]
FROM_SPEC = ["-c", f"import wbgen; solver = wbgen.build('ring.py'); {SOLVE}"]
WRITE_PACKAGE = ["-c", f"import wbgen; solver = wbgen.build('ring.py', out='generated'); {SOLVE}"]
FROM_PACKAGE = ["-c", f"from generated.ring import solver; {SOLVE}"]


def _seconds(arguments: list[str], folder: Path, answers: list[float]) -> float:
    caches = {"WBGEN_CACHE_DIR": str(folder / "wbgen-cache"), "NUMBA_CACHE_DIR": str(folder / "numba-cache")}
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=os.environ | caches, check=True, stdout=subprocess.PIPE
    )
    seconds = time.perf_counter() - start
    answers.append(float(done.stdout))
    return seconds


def _one_round() -> list[float]:
    """Seconds for wbgen and Numba cold, then warm: the generated package, the spec, and Numba."""
    answers: list[float] = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        shutil.copytree(Path(__file__).with_name("startup_scripts"), folder, dirs_exist_ok=True)
        cold = [_seconds(script, folder, answers) for script in (FROM_SPEC, NUMBA)]
        _seconds(WRITE_PACKAGE, folder, answers)
        turns = [[_seconds(s, folder, answers) for s in (FROM_PACKAGE, FROM_SPEC, NUMBA)] for _ in range(3)]
    # The Numba script starts from point values, which differ from cell averages by O(dx**2).
    if max(answers) - min(answers) > 10 / 400**2:
        raise SystemExit(f"startup: the scripts disagree: {answers}.")
    return cold + [min(column) for column in zip(*turns, strict=True)]


def run(quick: bool) -> None:
    rounds = [_one_round() for _ in range(1 if quick else 3)]
    cold, numba_cold, package, spec, numba_warm = (min(column) for column in zip(*rounds, strict=True))
    rows = [
        ("Cold: spec to first result", cold, numba_cold),
        ("Warm: import the generated package and solve", package, numba_warm),
        ("Warm: `wbgen.build(spec)` from the cache and solve", spec, numba_warm),
    ]
    print_table(
        "Start-up",
        ["Whole process", "wbgen, s", "Numba, s", "wbgen's time over Numba's"],
        [[name, f"{ours:.3f}", f"{theirs:.3f}", f"{ours / theirs:.2f}"] for name, ours, theirs in rows],
    )
