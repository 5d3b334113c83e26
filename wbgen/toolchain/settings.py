"""How to start the tools: which C compiler, with which flags, and Python as a child."""

from __future__ import annotations

import os
import shlex
import sys

# Never -ffast-math. With contraction off, a formula rounds alike on every path; the kernels ask for fma by name.
_FLAGS = [
    "-O2", "-fPIC", "-shared", "-pthread", "-pipe", "-ffp-contract=off", "-fno-math-errno", "-fvisibility=hidden",
    "-Wno-psabi", "-DNDEBUG", "-DCYTHON_INLINE=inline __attribute__((always_inline))",
]  # fmt: skip


def compiler() -> list[str] | None:
    """The command: CC if that is set, else the first usual one on the PATH."""
    for command in (
        [shlex.split(os.environ["CC"])] if os.environ.get("CC", "").strip() else [["cc"], ["gcc"], ["clang"]]
    ):
        for folder in [""] if os.sep in command[0] else os.get_exec_path():
            path = os.path.join(folder, command[0])
            if os.path.isfile(path) and os.access(path, os.X_OK):
                return [os.path.abspath(path), *command[1:]]
    return None


def flags() -> list[str]:
    """WBGEN_CFLAGS, or else CFLAGS, is added. If it names a CPU, it replaces this machine's."""
    extra = shlex.split(os.environ.get("WBGEN_CFLAGS", os.environ.get("CFLAGS", "")))
    extra = [
        flag
        for flag in extra
        if flag not in ("-ffast-math", "-Ofast", "-funsafe-math-optimizations", "-ffinite-math-only")
    ]
    native = "-march=native" if os.uname().machine in ("x86_64", "amd64") else "-mcpu=native"
    cpu = [] if any(flag.startswith(("-march=", "-mcpu=")) for flag in extra) else [native]
    linking = ["-undefined", "dynamic_lookup"] if sys.platform == "darwin" else []
    return [*cpu, *_FLAGS, *linking, *extra, "-ffp-contract=off"]


def python_environment() -> dict[str, str]:
    """For a child Python that must import what this one does."""
    return {**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
