"""How to start the tools: which C compiler, with which flags, and Python as a child."""

from __future__ import annotations

import importlib.util
import os
import re
import shlex
import sys

# These come last, so they overrule the user's. With contraction off, a formula rounds alike on every path; the
# kernels ask for fma by name.
OWN_FLAGS = [
    "-O2", "-fno-fast-math", "-ffp-contract=off", "-fno-math-errno", "-fPIC", "-shared", "-pthread", "-pipe",
    "-fvisibility=hidden", "-Wno-psabi", "-DNDEBUG", "-DCYTHON_INLINE=inline __attribute__((always_inline))",
]  # fmt: skip

# Compilers have too many ways to loosen arithmetic to list, and each version adds some. So every flag of the families
# that shape the code is dropped, unless it is known to be harmless. The long forms are gcc's aliases.
_SHAPES_CODE = re.compile(
    r"-[fmO].|-O$|-[DU]__|-Wp,-[fmO]|-cl-|--(optimize|machine|[\w-]*(math|precision|fp-contract))"
)
_HARMLESS = re.compile(
    r"-f(no-)?(sanitize|stack-|omit-frame-pointer|diagnostics-|opt-info|\w+-prefix-map)"
    r"|-fuse-ld=|-framework|-m64|-mmacosx-version-min="
)
_PASSES_ON = ("-Xclang", "-Xpreprocessor", "-mllvm")  # the next word goes to the compiler's insides
_NAMES_CPU = ("-march=", "-mcpu=")
_ADJUSTS_CPU = re.compile(r"-m(tune=|prefer-vector-width=|(no-)?(avx|fma|bmi|ss?se[34]))")


def compiler() -> list[str] | None:
    """The command: CC if that is set, else the first usual one on the PATH, else that of the package ziglang."""
    if named := _words("CC"):
        program = _program(named[0])
        return None if program is None else [program, *_harmless(named[1:])]
    for name in ("cc", "gcc", "clang"):
        if program := _program(name):
            return [program]
    spec = importlib.util.find_spec("ziglang")
    if spec and spec.origin and (program := _program(os.path.join(os.path.dirname(spec.origin), "zig"))):
        return [program, "cc"]
    return None


def asked_flags() -> list[str]:
    """What counts of WBGEN_CFLAGS. Unlike CFLAGS, it is set with wbgen in mind."""
    return [*_harmless(_words("WBGEN_CFLAGS")), *_chosen_cpu()]


def _chosen_cpu() -> list[str]:
    return [flag for flag in _words("WBGEN_CFLAGS") if flag.startswith(_NAMES_CPU) or _ADJUSTS_CPU.match(flag)]


def _cpu_flags() -> list[str]:
    """This machine's CPU, unless WBGEN_CFLAGS names another. CFLAGS has no say: conda's names one from 2004."""
    chosen = _chosen_cpu()
    if any(flag.startswith(_NAMES_CPU) for flag in chosen):
        return chosen
    return ["-march=native" if os.uname().machine in ("x86_64", "amd64") else "-mcpu=native", *chosen]


def flags() -> list[str]:
    """What is harmless in WBGEN_CFLAGS, or else in CFLAGS; then the CPU, and wbgen's own."""
    users = _harmless(_words("WBGEN_CFLAGS" if "WBGEN_CFLAGS" in os.environ else "CFLAGS"))
    linking = ["-undefined", "dynamic_lookup"] if sys.platform == "darwin" else []
    return [*users, *_cpu_flags(), *OWN_FLAGS, *linking]


def python_environment() -> dict[str, str]:
    """For a child Python that must import what this one does."""
    return {**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}


def _words(variable: str) -> list[str]:
    text = os.environ.get(variable, "")
    try:
        return shlex.split(text)
    except ValueError:  # an open quote must not stop a built solver; if it matters, the compiler will say so
        return text.split()


def _program(name: str) -> str | None:
    for folder in [""] if os.sep in name else os.get_exec_path():
        path = os.path.join(folder, name)
        if os.path.isfile(path) and os.access(path, os.X_OK):
            return os.path.abspath(path)
    return None


def _harmless(words: list[str]) -> list[str]:
    kept, remaining = [], iter(words)
    for word in remaining:
        if word in _PASSES_ON:
            next(remaining, None)
        elif _HARMLESS.match(word) or not _SHAPES_CODE.match(word):
            kept.append(word)
    return kept
