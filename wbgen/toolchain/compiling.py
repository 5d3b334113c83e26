"""Run Cython and the C compiler, each as a process of its own, in a folder aside."""

from __future__ import annotations

import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path

from .._writing import replacing
from ..errors import BuildError
from .loading import seal
from .settings import python_environment

_ASIDE = ".building-"
# Collecting garbage, during the run and at its end, would cost Cython a fifth of its time.
_CYTHON = "import gc, os; gc.disable(); from Cython.Compiler.Main import main; main(command_line=1); os._exit(0)"
_ERROR_LINE = re.compile(r"error\b|\.(pyx|pxi):\d", re.IGNORECASE)
_INSTALL_COMPILER = (
    "Install one: `pip install ziglang` (any system), `sudo apt install gcc` (Debian, Ubuntu), `sudo dnf install gcc` "
    "(Fedora) or `xcode-select --install` (macOS). Or set CC to the one you have."
)


def require_compiler(command: list[str] | None) -> list[str]:
    if command is not None:
        return command
    if os.environ.get("CC", "").strip():
        raise BuildError(
            f"No C compiler was found. CC is {os.environ['CC']!r}, which is no program: unset it. {_INSTALL_COMPILER}"
        )
    raise BuildError(f"No C compiler was found. {_INSTALL_COMPILER}")


def compile_module(sources: Mapping[str, str], main: str, module: str, target: Path, compiler: list[str]) -> None:
    """`target` appears whole, by a rename, or not at all. After a failure the folder stays, with a log."""
    headers = _python_headers()
    try:
        _sweep_up(target.parent)
        folder = Path(tempfile.mkdtemp(prefix=_ASIDE, dir=target.parent))
        for name, text in sources.items():
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_text(text, encoding="utf-8")
        _translate(main, module, folder)
        _run([*compiler, *headers, "kernel.c", "support/strict.c", "-o", "kernel.so", "-lm"], folder, "The C compiler")
        if not (folder / "kernel.so").is_file():
            raise BuildError(f"{compiler[0]} wrote no binary. Check that CC names a C compiler.")
        seal(folder / "kernel.so")
        with replacing(target) as draft:
            shutil.copy(folder / "kernel.so", draft)
    except OSError as error:
        raise BuildError(
            f"The solver cannot be compiled in {target.parent} ({error}). Free some space, or check CC."
        ) from None
    shutil.rmtree(folder, ignore_errors=True)


def _translate(main: str, module: str, folder: Path) -> None:
    _run([sys.executable, "-P", "-c", _CYTHON, "--module-name", module, "-o", "kernel.c", main], folder, "Cython")


def _python_headers() -> list[str]:
    paths = sysconfig.get_paths()
    if not Path(paths["include"], "Python.h").is_file():
        raise BuildError(
            f"Python's C headers are missing: there is no Python.h in {paths['include']}. Install them: "
            f"`sudo apt install python{sysconfig.get_python_version()}-dev` (Debian, Ubuntu) "
            "or `sudo dnf install python3-devel` (Fedora)."
        )
    return [f"-I{path}" for path in dict.fromkeys([paths["include"], paths["platinclude"]])]


def _run(command: list[str], folder: Path, tool: str) -> None:
    environment = python_environment() if tool == "Cython" else None
    result = subprocess.run(
        command, cwd=folder, env=environment, stdin=subprocess.DEVNULL, capture_output=True, check=False
    )
    if result.returncode == 0:
        return
    output = (result.stdout + result.stderr).decode(errors="replace")
    (folder / "build.log").write_text(f"$ {shlex.join(command)}\n{output}", encoding="utf-8", errors="replace")
    errors = [line for line in output.splitlines() if _ERROR_LINE.search(line)] or output.splitlines()
    remedy = "" if tool == "Cython" else _remedy("\n".join(errors[:5]))
    raise BuildError(
        "\n".join([f"{tool} failed with status {result.returncode}. {remedy}", *errors[:5]])
        + f"\nThe source is kept in {folder}, and the command and its output in {folder / 'build.log'}"
    )


def _remedy(errors: str) -> str:
    """Only the errors count. Python.h is named in the notes of almost any failure, as the file that included it."""
    if re.search(r"\b(assert|features|limits|math|stdio|stdlib)\.h\W+(No such file|file not found)", errors):
        return "The C library's headers are missing: `sudo apt install libc6-dev`, or `sudo dnf install glibc-devel`."
    if re.search(r"error: .*\b_?Py[A-Z]\w*_\w+", errors):
        return "This Cython may be too old for this Python: `pip install --upgrade cython`."
    given = [f"{name}={os.environ[name]!r}" for name in ("CC", "WBGEN_CFLAGS", "CFLAGS") if os.environ.get(name)]
    check = f" Check {' and '.join(given)}." if given else ""
    return f"wbgen needs gcc, clang or ziglang.{check}"


def _sweep_up(folder: Path) -> None:
    """Remove what killed or failed builds left more than a day ago."""
    for stale in folder.glob(f"{_ASIDE}*"):
        try:
            if time.time() - stale.stat().st_mtime > 86_400:
                shutil.rmtree(stale, ignore_errors=True)
        except OSError:  # another build has just finished with it
            pass
