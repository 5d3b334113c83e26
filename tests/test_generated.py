"""generated/ is what the examples give today, and what an earlier release wrote still opens."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import wbgen

ROOT = Path(__file__).parents[1]


def texts(folder):
    return {file.name: file.read_text() for file in [*folder.iterdir(), *folder.glob("kernel/*")] if file.is_file()}


@pytest.mark.parametrize("name", ["hill", "motorway", "channel"])
def test_the_committed_package_is_current(name, tmp_path, request):
    committed = ROOT / "generated" / name
    if request.config.getoption("--update-generated"):
        shutil.rmtree(committed, ignore_errors=True)
        wbgen.build(ROOT / "examples" / f"{name}.py", out=committed.parent)
    wbgen.build(ROOT / "examples" / f"{name}.py", out=tmp_path)
    assert texts(tmp_path / name) == texts(committed), "run `make generated`"


def test_a_package_of_format_1_opens_without_the_generator(tmp_path):
    """The fixture keeps only what every release must read. Never write it anew."""
    shutil.copytree(ROOT / "tests" / "fixtures" / "package_format_1", tmp_path / "stored")
    script = """
import sys
from stored import solver
run = solver.solve(40, parameters={"speed": 2})
assert not {"sympy", "jinja2", "Cython"} & set(sys.modules)
print(run.t[-1], run.mass[0], run.inflow[-1, 0])
"""
    result = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr
    assert [float(word) for word in result.stdout.split()] == pytest.approx([0.5, 0.2 * 1.5, 0.025])
