"""The compiler: how it is found, which flags reach it, and what is said when it fails."""

import ctypes
import fcntl
import platform
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import wbgen
from wbgen import BuildError
from wbgen.toolchain import compiling, settings, turns
from wbgen.toolchain.binaries import Binaries
from wbgen.toolchain.keys import TEMPLATES

HILL = Path(__file__).parents[1] / "examples" / "hill.py"
CONDA = "-march=nocona -mtune=haswell -ftree-vectorize -fPIC -fstack-protector-strong -O2 -isystem /conda/include"
LOOSE = [
    "-ffast-math",
    "--fast-math",
    "-Ofast",
    "--optimize=fast",
    "-fassociative-math -fno-signed-zeros -fno-trapping-math",
    "-funsafe-math-optimizations",
    "-freciprocal-math",
    "-ffinite-math-only",
    "-fsingle-precision-constant",
    "-fexcess-precision=fast",
    "-ffp-contract=fast",
    "-ffp-model=fast",
    "-fno-honor-nans -fno-honor-infinities -fapprox-func",
    "-fdenormal-fp-math=preserve-sign -mdaz-ftz",
    "-mfpmath=387 -mpc32 -mrecip -mno-sse2 -mlong-double-64",
    "--machine-fpmath=387",
    "-fpack-struct -fshort-enums",
    "-Xclang -menable-unsafe-fp-math",
    "-mllvm -enable-unsafe-fp-math",
    "-Wp,-ffast-math",
    "-D__FAST_MATH__ -U__FMA__",
]
X86 = pytest.mark.skipif(platform.machine() != "x86_64", reason="the flags are those of x86")


@pytest.fixture(autouse=True)
def cold(monkeypatch, tmp_path):
    monkeypatch.setenv("WBGEN_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    for name in ("CFLAGS", "WBGEN_CFLAGS"):
        monkeypatch.delenv(name, raising=False)
    return monkeypatch


def tiny(source="reach = 1"):
    """The least that loads as a kernel, which compiles in a fraction of a law's time."""
    return Binaries({"kernel/order1.pyx": source}, None).kernel(1)


def script(path, text):
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return str(path)


def command():
    return [*settings.compiler(), *settings.flags()]


def test_no_compiler(cold):
    cold.setenv("PATH", "")
    cold.delenv("CC", raising=False)
    cold.setitem(sys.modules, "ziglang", None)
    with pytest.raises(BuildError, match="No C compiler.*pip install ziglang.*apt install gcc"):
        wbgen.build(HILL)


def test_ziglang_stands_in_only_where_there_is_no_other_compiler(cold, tmp_path):
    (tmp_path / "ziglang").mkdir()
    (tmp_path / "ziglang" / "__init__.py").touch()
    zig, gcc = script(tmp_path / "ziglang" / "zig", ""), script(tmp_path / "gcc", "")
    cold.syspath_prepend(tmp_path)
    cold.delenv("CC", raising=False)
    cold.setenv("PATH", "")
    assert settings.compiler() == [zig, "cc"]
    cold.setenv("PATH", str(tmp_path))
    assert settings.compiler() == [gcc]
    cold.setenv("CC", shlex.join([sys.executable, "-m", "ziglang", "cc"]))
    assert settings.compiler() == [sys.executable, "-m", "ziglang", "cc"]


def test_no_python_headers(cold, tmp_path):
    cold.setattr("sysconfig.get_paths", lambda: {"include": str(tmp_path), "platinclude": str(tmp_path)})
    with pytest.raises(BuildError, match="Python.h.*apt install python3.*-dev"):
        wbgen.build(HILL)


def test_a_failed_compile_keeps_its_log(cold):
    cold.setenv("WBGEN_CFLAGS", "--no-such-flag")
    with pytest.raises(BuildError, match="(?s)Check WBGEN_CFLAGS.*build.log") as caught:
        tiny()
    assert "--no-such-flag" in Path(str(caught.value).split()[-1]).read_text()


@pytest.mark.parametrize(
    ("error", "remedy"),
    [
        ("fatal error: stdlib.h: No such file or directory", "libc6-dev"),
        ("fatal error: 'assert.h' file not found", "libc6-dev"),
        ("error: too few arguments to function '_PyLong_AsByteArray'", "upgrade cython"),
        ("fatal error: error writing to /tmp/a.s: No space left on device", "No space left"),
    ],
)
def test_an_error_that_mentions_python_h_gives_its_own_cause(cold, tmp_path, error, remedy):
    notes = "In file included from /home/me/.pyenv/include/Python.h:23,\n" * 6
    cold.setenv("CC", script(tmp_path / "cc", f"echo {shlex.quote(notes + 'kernel.c:1: ' + error)}; exit 1"))
    cold.setattr(compiling, "_translate", lambda *_: None)
    with pytest.raises(BuildError, match=remedy) as caught:
        tiny()
    assert error in str(caught.value) and "install python3" not in str(caught.value)


@X86
def test_only_wbgen_cflags_chooses_the_cpu(cold):
    def chosen():
        return [word for word in command() if word.startswith("-m")]

    cold.setenv("CFLAGS", f"{CONDA} -mno-avx")
    cold.setenv("CC", f"{sys.executable} -march=core2 -mno-fma")
    assert chosen() == ["-march=native"] and "-isystem /conda/include" in " ".join(command())
    cold.setenv("WBGEN_CFLAGS", "-mno-avx512f")
    assert chosen() == ["-march=native", "-mno-avx512f"]
    cold.setenv("WBGEN_CFLAGS", "-march=haswell")
    assert chosen() == ["-march=haswell"]


@pytest.mark.parametrize("variable", ["CC", "CFLAGS", "WBGEN_CFLAGS"])
def test_no_flag_that_loosens_arithmetic_reaches_the_compiler(cold, variable):
    usual = command()
    before = shlex.join(settings.compiler()) if variable == "CC" else ""
    for flags in LOOSE:
        cold.setenv(variable, f"{before} {flags}")
        assert command() == usual, flags


@X86
@pytest.mark.parametrize(
    ("compiler", "flags"),
    [
        ("gcc", "-fassociative-math -fno-signed-zeros -fno-trapping-math"),
        ("gcc", "-fsingle-precision-constant"),
        ("gcc", "-mfpmath=387"),
        ("clang", "-fno-honor-nans"),
        ("clang", "-fno-honor-infinities"),
        *((compiler, flags) for compiler in ("gcc", "clang") for flags in ("", "-ffp-contract=fast")),
        *((compiler, flags) for compiler in ("gcc", "clang") for flags in ("-freciprocal-math", "-fno-signed-zeros")),
    ],
)
def test_the_check_in_each_binary_tells_loose_arithmetic_from_strict(tmp_path, compiler, flags):
    if not shutil.which(compiler) or ("contract" in flags and " fma " not in Path("/proc/cpuinfo").read_text()):
        pytest.skip(f"needs {compiler}, and a CPU on which the flag acts")
    source, library = TEMPLATES / "support" / "strict.c", tmp_path / "strict.so"
    subprocess.run([compiler, *settings.flags(), *flags.split(), source, "-o", library, "-lm"], check=True)
    assert ctypes.CDLL(library).wb_is_strict() == (flags == "")


def mode():
    """The control words of the x87 unit and of SSE, without the flags of past exceptions."""
    state = (ctypes.c_uint32 * 8)()
    ctypes.CDLL(None).fegetenv(state)
    return state[0] & 0xFFFF, state[7] & ~0x3F


@X86
@pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc")
def test_flags_that_wbgen_cannot_see_change_neither_a_result_nor_the_mode(cold, tmp_path):
    before = mode()
    source = "def rounded(double x): return (x + 1e30) - 1e30\nreach = rounded(7)"
    cold.setenv("CC", script(tmp_path / "before", 'exec gcc -Ofast -funsafe-math-optimizations -mpc32 "$@"'))
    assert tiny(source).reach == 0 and mode() == before
    cold.setenv("CC", script(tmp_path / "after", 'exec gcc "$@" -ffast-math'))
    with pytest.warns(UserWarning, match="another compiler made.*IEEE"):
        assert tiny(source).reach == 0
    cold.setenv("CC", "no-such-compiler")
    next(path for path in tmp_path.rglob("*.so") if ctypes.CDLL(path).wb_is_strict()).unlink()
    with pytest.raises(BuildError):
        tiny(source)
    assert mode() == before


def test_a_suspended_rival_is_not_waited_for_for_ever(cold, tmp_path):
    cold.setattr(turns, "_PATIENCE", 0.1)
    with turns.turn_to_make(tmp_path / "binary"):
        (lock,) = tmp_path.glob(".*.lock")
        with lock.open() as file, pytest.raises(BlockingIOError):
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        with turns.turn_to_make(tmp_path / "binary"):
            pass
    assert not lock.exists()
