"""`python -m benchmarks [section or row ...]` prints the measurements as Markdown tables."""

import argparse
import importlib
import subprocess
import sys

SECTIONS = (
    "gallery",
    "kernels",
    "threads",
    "peers",
    "startup",
    "overheads",
    "memory",
    "denormals",
    "work-precision",
    "reading",
    "fitting",
    "terms",
    "networks",
)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "names",
        nargs="*",
        metavar="NAME",
        help=f"a section ({', '.join(SECTIONS)}) or a row of the kernel table, such as burgers; default: all",
    )
    parser.add_argument("--quick", action="store_true", help="shorter runs and fewer repeats, for tuning")
    arguments = parser.parse_args()
    names = arguments.names or SECTIONS

    if len(names) == 1 and names[0] in SECTIONS:
        importlib.import_module(f".{names[0].replace('-', '_')}", __package__).run(arguments.quick)
        return 0

    from . import kernels
    from .cases import CASES

    if unknown := [name for name in names if name not in SECTIONS and name not in CASES]:
        parser.error(f"no section or row is called {unknown[0]}. Choose from: {', '.join([*SECTIONS, *CASES])}")
    # A process for each section: some pin themselves to a core, and Devito changes the floating-point mode.
    command = [sys.executable, "-m", __package__, *(["--quick"] if arguments.quick else [])]
    statuses = [subprocess.run([*command, name]).returncode for name in names if name in SECTIONS]
    if rows := [name for name in names if name in CASES]:
        kernels.run(arguments.quick, rows)
    return int(any(statuses))


if __name__ == "__main__":
    sys.exit(main())
