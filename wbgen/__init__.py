"""Well-balanced solvers for u_t + f(u)_x + z'(x) b(u) = 0, generated from the formulas.

Names load on first use, so that running a built solver imports neither SymPy, Jinja nor Cython.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from ._version import __version__ as __version__

_HOMES = {
    "BuildError": "errors",
    "Derivation": "symbolic.derivation",
    "Fit": "studies.fitting.result",
    "Flux": "data.conditions",
    "Gauges": "results.gauges",
    "Junction": "network.parts",
    "Link": "network.parts",
    "Measured": "studies.fitting.measured",
    "Network": "network.network",
    "NetworkSolution": "results.networks.solution",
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
    "fit": "studies.fitting.calibration",
    "load": "results.loading",
    "sweep": "studies.sweeps",
    "t": "frontend.symbols",
    "u": "frontend.symbols",
    "x": "frontend.symbols",
}

if TYPE_CHECKING:  # editors see the names themselves, and no __getattr__ that would excuse a misspelt one
    from .data.conditions import Flux as Flux
    from .data.conditions import Steady as Steady
    from .data.table import Table as Table
    from .errors import BuildError as BuildError
    from .errors import ProblemError as ProblemError
    from .errors import SolveError as SolveError
    from .errors import SweepError as SweepError
    from .errors import WbgenError as WbgenError
    from .frontend.symbols import t as t
    from .frontend.symbols import u as u
    from .frontend.symbols import x as x
    from .network.network import Network as Network
    from .network.parts import Junction as Junction
    from .network.parts import Link as Link
    from .pipeline import build as build
    from .problem import Problem as Problem
    from .results.gauges import Gauges as Gauges
    from .results.loading import load as load
    from .results.networks.solution import NetworkSolution as NetworkSolution
    from .results.solution import Solution as Solution
    from .riemann.solution import RiemannSolution as RiemannSolution
    from .riemann.waves import Wave as Wave
    from .solver.solver import Solver as Solver
    from .studies.convergence import converge as converge
    from .studies.fitting.calibration import fit as fit
    from .studies.fitting.measured import Measured as Measured
    from .studies.fitting.result import Fit as Fit
    from .studies.sweeps import sweep as sweep
    from .symbolic.derivation import Derivation as Derivation
    from .symbolic.derivation import derive as derive
else:
    __all__ = list(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'wbgen' has no attribute {name!r}")
        globals()[name] = getattr(_import_module(f"{__name__}.{_HOMES[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
