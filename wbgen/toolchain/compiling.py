"""Run Cython and the C compiler, each as a process of its own, in a folder aside."""

from __future__ import annotations

import os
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
from .settings import python_environment

_ASIDE = ".building-"
# Collecting garbage, during the run and at its end, would cost Cython a fifth of its time.
_CYTHON = "import gc, os; gc.disable(); from Cython.Compiler.Main import main; main(command_line=1); os._exit(0)"
_INSTALL_COMPILER = (
    "Install one: `sudo apt install gcc` (Debian, Ubuntu), `sudo dnf install gcc` (Fedora) or "
    "`xcode-select --install` (macOS). Or set CC to the one you have."
)


def compile_module(
    sources: Mapping[str, str], main: str, target: Path, compiler: list[str] | None, flags: list[str]
) -> None:
    """`target` appears whole, by a rename, or not at all. After a failure the folder stays, with a log."""
    if compiler is None:
        named = f" CC is {os.environ['CC']!r}, which is no program." if os.environ.get("CC", "").strip() else ""
        raise BuildError(f"No C compiler was found.{named} {_INSTALL_COMPILER}")
    headers = _python_headers()
    try:
        _sweep_up(target.parent)
        folder = Path(tempfile.mkdtemp(prefix=_ASIDE, dir=target.parent))
        for name, text in sources.items():
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_text(text, encoding="utf-8")
        module = target.name.partition(".")[0]
        _run(
            [sys.executable, "-P", "-c", _CYTHON, "--module-name", module, "-o", "kernel.c", main],
            folder,
            "Cython",
        )
        _run([*compiler, *flags, *headers, "kernel.c", "-o", "kernel.out", "-lm"], folder, "The C compiler")
        with (folder / "kernel.out").open("r+b") as binary:
            if sys.platform != "darwin":  # where a signature covers the file
                binary.write(binary.seek(0, os.SEEK_END).to_bytes(8, "little"))
        with replacing(target) as draft:
            shutil.copy(folder / "kernel.out", draft)
    except OSError as error:
        raise BuildError(
            f"The solver cannot be compiled in {target.parent} ({error}). Free some space, or check CC."
        ) from None
    shutil.rmtree(folder, ignore_errors=True)


def _python_headers() -> list[str]:
    paths = sysconfig.get_paths()
    if not Path(paths["include"], "Python.h").is_file():
        raise BuildError(
            f"Python's C headers are missing: there is no Python.h in {paths['include']}. {_install_headers()}"
        )
    return [f"-I{path}" for path in dict.fromkeys([paths["include"], paths["platinclude"]])]


def _install_headers() -> str:
    version = f"{sys.version_info.major}.{sys.version_info.minor}"
    return (
        f"Install them: `sudo apt install python{version}-dev` (Debian, Ubuntu) "
        "or `sudo dnf install python3-devel` (Fedora)."
    )


def _run(command: list[str], folder: Path, tool: str) -> None:
    environment = python_environment() if tool == "Cython" else None
    result = subprocess.run(
        command, cwd=folder, env=environment, stdin=subprocess.DEVNULL, capture_output=True, check=False
    )
    if result.returncode == 0:
        return
    output = (result.stdout + result.stderr).decode(errors="replace")
    (folder / "build.log").write_text(f"$ {shlex.join(command)}\n{output}", encoding="utf-8", errors="replace")
    errors = [line for line in output.splitlines() if "error" in line.lower() or ".p" in line] or output.splitlines()
    remedy = _install_headers() if "Python.h" in output else "" if tool == "Cython" else "wbgen needs gcc or clang."
    raise BuildError(
        "\n".join([f"{tool} failed with status {result.returncode}. {remedy}", *errors[:5]])
        + f"\nThe source is kept in {folder}, and the command and its output in {folder / 'build.log'}"
    )


def _sweep_up(folder: Path) -> None:
    """Remove what killed or failed builds left more than a day ago."""
    for stale in folder.glob(f"{_ASIDE}*"):
        try:
            if time.time() - stale.stat().st_mtime > 86_400:
                shutil.rmtree(stale, ignore_errors=True)
        except OSError:  # another build has just finished with it
            pass
