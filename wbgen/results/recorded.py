"""The law that a solution solved, read back from its record. No solver is needed, and nothing stored is run."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..data.encoding import decode
from ..data.fields import is_number
from ..data.placing import on_the_cells
from ..data.problem_data import FIELDS, ProblemData
from ..errors import ProblemError
from .outputs import Outputs


def recorded_problem(solution: Outputs) -> ProblemData:
    """All but the initial data. A callable is there by name only: never call one."""
    stored = solution._record.get("problem")
    if not isinstance(stored, Mapping) or "f" not in stored:
        raise ProblemError("This solution does not record its law. Use one that solve() returned, or that was saved.")
    fields = {name: value for name, value in stored.items() if name in FIELDS and name != "initial"}
    try:
        data = decode({**fields, "parameters": {"values": solution._record.get("parameters", {})}})
    except (KeyError, TypeError, ValueError) as error:
        raise ProblemError(f"This solution's record of its law is damaged ({error}). Save it again.") from None
    return on_the_cells(data, len(solution.z), solution.edges)


def terms_beside_the_flux(data: ProblemData, z: np.ndarray | None = None) -> list[str]:
    """What sets the problem's law apart from u_t + f(u)_x = 0. `z` holds its cell values, if they are known."""
    z_is_flat = getattr(data.z, "variables", None) == frozenset() if z is None else not np.ptp(z)
    present = {
        "capacity": not is_number(data.capacity, 1.0),
        "z": not (z_is_flat or is_number(data.b, 0.0)),
        "source": not is_number(data.source, 0.0),
        "diffusivity": not is_number(data.diffusivity, 0.0),
        "gates": bool(data.gates),
    }
    return [name for name, there in present.items() if there]
