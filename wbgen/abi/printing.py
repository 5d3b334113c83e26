"""The Cython declarations of the constants and the records."""

from . import run  # noqa: F401 (it declares the records)
from .constants import CODES, SIZES
from .medium import Ask, Flaw, Potential, Site
from .records import RECORDS, as_cython


def declarations() -> str:
    lines = ["# What the compiled code shares with wbgen's Python. Printed from wbgen/abi.", "", "cdef enum:"]
    lines += [f"    {name} = {value}" for name, value in SIZES.items()]
    for codes in (*CODES, Site, Ask, Flaw, Potential):
        lines += [f"    {codes.__name__.upper()}_{code.name} = {code.value}" for code in codes]
    return "\n".join([*lines, "", *map(as_cython, RECORDS.values())])
