"""The sources of a law's kernel for networks."""

from __future__ import annotations

from ..formulas.guards import degree_in_u
from ..law.derived import DerivedLaw
from .factors import printed_factors
from .printing import Printer
from .templates import environment

_PARTS = ("law", "faces", "source", "review", "upwind", "muscl", "fluxes")


def network_sources(law: DerivedLaw) -> dict[str, str]:
    """Its constants are `law.constants`, as the interval's kernel has them, but with a value for each link."""
    printer = Printer(per_lane=True)
    printer.constants = list(law.constants)
    code = {
        "f": printer.function("f", "u", law.f),
        "df": printer.function("df", "u", law.df),
        "factors": printed_factors(printer, law),
    }
    assert len(printer.constants) == len(law.constants)
    settings = {
        "code": code,
        "constants": len(law.constants),
        "costly": degree_in_u(law.f) > 3,
        "bounded": law.bounded,
        "quadratic": degree_in_u(law.f) <= 2,
    }
    template = environment().get_template
    sources = {f"network/{part}.pxi": template(f"network/{part}.pxi.j2").render(settings) for part in _PARTS}
    if law.factors:
        sources["network/reaction.pxi"] = template("kernel/reaction.pxi.j2").render(settings)
    for order in (1, 2):
        sources[f"network/links{order}.pyx"] = template("network/module.pyx.j2").render(settings, order=order)
    return sources
