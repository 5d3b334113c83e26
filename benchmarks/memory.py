"""Bytes a cell, from the peak resident size of a process that does one run."""

import multiprocessing
import resource
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import wbgen

from .measure import print_table

SPEC = Path(__file__).with_name("startup_scripts") / "ring.py"


def _bytes_beyond_outputs(cells: int, order: int) -> int:
    solution = wbgen.build(SPEC).solve(cells, 3 / cells, order=order, threads=1, progress=False)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return peak - solution.u.nbytes


def _rows(quick: bool) -> Iterator[list[str]]:
    for order, most in ((1, 40_000_000), (2, 10_000_000), (5, 10_000_000)):
        cells = 4_000_000 if quick else most
        with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as process:
            used = process.submit(_bytes_beyond_outputs, cells, order).result()
        yield [str(order), f"{cells:,}", f"{used / cells:.0f}"]


def run(quick: bool) -> None:
    print_table(
        "Memory",
        ["Order", "Cells", "Bytes a cell"],
        _rows(quick),
        "The peak resident size of the whole process, Python included, less `solution.u`.",
    )
