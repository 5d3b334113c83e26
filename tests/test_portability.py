"""Other compilers and vector widths give the same answers, from vector instructions."""

import platform
import re
import shlex
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from laws import RING
from sympy import Rational, exp, log, oo, pi, sin

import wbgen
from wbgen import Problem, u, x

PROBLEM = Problem(
    u ** Rational(5, 3) * exp(-u) + log(1 + u) / 99,
    2 + sin(u),
    states=(0, oo),
    initial=1.5 + sin(2 * pi * x),
    t_end=0.2,
    **RING,
)
pytestmark = pytest.mark.filterwarnings("error:The solver runs on the binary that another compiler made")
FLAGS = Path("/proc/cpuinfo").read_text() if Path("/proc/cpuinfo").exists() else ""
X86 = pytest.mark.skipif(platform.machine() != "x86_64" or " avx2" not in FLAGS, reason="needs AVX2")


@pytest.mark.parametrize(
    ("compiler", "flags", "registers", "orders"),
    [
        pytest.param("gcc", "-march=haswell", "ymm", (1, 2, 5), marks=X86),
        pytest.param("clang", "-march=haswell", "ymm", (1,), marks=X86),
        pytest.param("gcc", "-march=x86-64", "xmm", (1, 2, 5), marks=[X86, pytest.mark.thorough]),
        ("gcc", "-DWB_PORTABLE", None, (1,)),
        pytest.param("clang", "", None, (1, 2, 5), marks=pytest.mark.thorough),
    ],
)
def test_the_same_answer(monkeypatch, compiler, flags, registers, orders):
    if not shutil.which(compiler):
        pytest.skip(f"no {compiler}")
    usual = wbgen.build(PROBLEM)
    expected = [usual.solve(203, order=order).u for order in orders]
    monkeypatch.setenv("CC", compiler)
    monkeypatch.setenv("WBGEN_CFLAGS", flags)
    other = wbgen.build(PROBLEM)
    for order, states in zip(orders, expected, strict=True):
        np.testing.assert_allclose(other.solve(203, order=order).u, states, rtol=0, atol=1e-11)
        if registers and shutil.which("objdump"):
            code = subprocess.run(
                ["objdump", "-d", other._binaries.kernel(order).path], capture_output=True, text=True, check=True
            ).stdout
            vector = len(re.findall(rf"(?:mul|add|sub|fn?madd\d+)pd .*%{registers}", code))
            assert vector > 5 * len(re.findall(r"(?:mul|add|sub|fn?madd\d+)sd ", code))
            assert "zmm" not in code


@pytest.mark.skipif(not find_spec("ziglang") or not shutil.which("gcc"), reason="needs ziglang and gcc")
def test_ziglang_gives_the_bits_of_gcc(monkeypatch):
    monkeypatch.setenv("CC", "gcc")
    usual = wbgen.build(PROBLEM)
    expected = [usual.solve(203, order=order).u for order in (1, 2, 5)]
    monkeypatch.setenv("CC", shlex.join([sys.executable, "-m", "ziglang", "cc"]))
    other = wbgen.build(PROBLEM)
    assert other._binaries.kernel(1).path != usual._binaries.kernel(1).path
    assert np.array_equal([other.solve(203, order=order).u for order in (1, 2, 5)], expected)


@pytest.mark.parametrize("order", [1, 2, 5])
@pytest.mark.parametrize("z", [{}, {"z": 0}], ids=["sloped", "flat"])
def test_the_optimised_fast_paths_change_no_bit(monkeypatch, order, z):
    built = wbgen.build(PROBLEM)
    fast = built.solve(203, order=order, **z).u
    monkeypatch.setattr("wbgen.stepping.run.GENERAL_ONLY", True)
    assert np.array_equal(built.solve(203, order=order, **z).u, fast)
