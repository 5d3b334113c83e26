"""Well-balanced solvers for u_t + f(u)_x + z'(x) b(u) = 0, generated from the formulas.

Names load on first use, so that running a built solver imports neither SymPy, Jinja nor Cython.
"""

from importlib import import_module as _import_module
from typing import Any as _Any

from ._version import __version__ as __version__

_HOMES = {
    "BuildError": "errors",
    "Derivation": "symbolic.derivation",
    "Flux": "data.conditions",
    "Gauges": "results.gauges",
    "Problem": "problem",
    "ProblemError": "errors",
    "RiemannSolution": "riemann.solution",
    "Solution": "results.solution",
    "SolveError": "errors",
    "Solver": "solver.solver",
    "Steady": "data.conditions",
    "SweepError": "errors",
    "Table": "data.table",
    "Wave": "riemann.waves",
    "WbgenError": "errors",
    "build": "pipeline",
    "converge": "studies.convergence",
    "derive": "symbolic.derivation",
    "load": "results.loading",
    "sweep": "studies.sweeps",
    "t": "frontend.symbols",
    "u": "frontend.symbols",
    "x": "frontend.symbols",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> _Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'wbgen' has no attribute {name!r}")
    globals()[name] = getattr(_import_module(f"{__name__}.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
