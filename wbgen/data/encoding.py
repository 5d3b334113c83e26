"""A problem's fields as JSON values, for generated packages and saved solutions."""

from __future__ import annotations

import math
import sys
from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import cast

import numpy as np

from ..errors import ProblemError
from ..formulas.trees import Formula, Tree
from .clock import Clock
from .conditions import Flux, Steady
from .fields import Profile, UserFunction, cell_values
from .problem_data import ProblemData
from .restart import Restart
from .table import Table

_PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"


def encode(data: ProblemData, whole: bool) -> dict[str, object]:
    """With `whole`, enough to solve from. Without, a description: callables by name, and no parameters or restart.

    Arrays stay arrays.
    """
    values = data.values()
    if not data.gates:  # a problem without the later fields is stored as it always was
        del values["gates"]
    if not data.diffuses:
        del values["diffusivity"]
    fields = {name: _encode(value, name, whole) for name, value in values.items()}
    return (
        {"parameters": {"values": encode_parameters(data.parameters, data.parameter_fields)}, **fields}
        if whole
        else fields
    )


def encode_parameters(
    numbers: Mapping[str, float], fields: Mapping[str, Profile]
) -> dict[str, float | dict[str, object]]:
    """A field stands in the place of its number."""
    stored = {name: _encode(field, f"the parameter {name}", True) for name, field in fields.items()}
    return {**numbers, **cast(dict[str, dict[str, object]], stored)}


def decode_parameters(stored: Mapping[str, object]) -> tuple[dict[str, float], dict[str, Profile]]:
    fields = {
        name: _decode(value, f"the parameter {name}") for name, value in stored.items() if isinstance(value, dict)
    }
    return cast(dict[str, float], {**stored, **dict.fromkeys(fields, math.nan)}), cast(dict[str, Profile], fields)


def _encode(value: object, name: str, whole: bool) -> object:
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, Formula):
        return {"formula": value.text, "tree": value.tree.to_json()}
    if isinstance(value, datetime):
        return {"date": value.isoformat()}
    if isinstance(value, timedelta):
        return {"seconds": value.total_seconds()}
    if isinstance(value, tuple):
        return [_encode(each, name, whole) for each in value]
    if isinstance(value, np.ndarray):
        return {"cells": value}
    if isinstance(value, Table):
        return value._to_json()
    if isinstance(value, Flux):
        return {"flux": _encode(value.q, name, whole), **({"queue": True} if value.queue else {})}
    if isinstance(value, Steady):
        return {"steady": _encode((value.u, value.at), name, whole)}
    if isinstance(value, Restart):
        if not whole:
            return {"continued_from": value.time}
        last = {"edges": value.edges, "t": [value.time], "u": value.u[None]}
        return {
            "solution": last,
            "state": value.state,
            "parameters": dict(value.parameters),
            "clock": value.clock.to_json(),
            **({"queue": list(value.queue)} if any(value.queue) else {}),
        }
    label = {"callable": getattr(value, "__name__", type(value).__name__)}
    if not whole:
        return label
    if isinstance(value, _StoredCallable):
        return value.stored
    return {**label, "python": _PYTHON, "pickle": _pickled(value, name)}


def _pickled(function: object, name: str) -> str:
    import base64

    from .by_value import pickled_by_value

    try:
        return base64.b64encode(pickled_by_value(function, name)).decode()
    except Exception as error:
        raise ProblemError(
            f"The function given as {name} cannot be stored ({error}). "
            f"Give a formula or a Table, or pass the function to solve({name}=...)."
        ) from None


class _StoredCallable:
    """A user's function from a package. It loads on first use, so that `solve` can replace one that will not."""

    def __init__(self, stored: dict[str, str], name: str) -> None:
        self.stored, self.name, self.__name__ = stored, name, stored["callable"]
        self._function: UserFunction | None = None

    def __call__(self, at: np.ndarray) -> object:
        if self._function is None:
            import base64
            import pickle

            if self.stored["python"] != _PYTHON:
                raise ProblemError(
                    f"it was stored by Python {self.stored['python']}, whose functions this one cannot run. "
                    f"Build the spec again, or pass it to solve({self.name}=...)"
                )
            self._function = pickle.loads(base64.b64decode(self.stored["pickle"]))
        return self._function(at)


def decode(stored: Mapping[str, object]) -> ProblemData:
    """The fields that `encode(..., whole=True)` stored."""
    values = {name: _decode(value, name) for name, value in stored.items() if name != "parameters"}
    parameters = stored["parameters"]
    if not isinstance(parameters, dict):
        raise ValueError("its parameters are damaged")
    numbers, fields = decode_parameters(parameters["values"])
    return ProblemData.of(numbers, {**values, "parameter_fields": fields})


def _decode(value: object, name: str) -> object:
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, list):
        return tuple(_decode(each, name) for each in value)
    if not isinstance(value, dict):
        raise ValueError(f"its {name} is damaged")
    if "formula" in value:
        return Formula(Tree.from_json(value["tree"]), value["formula"])
    if "date" in value:
        return datetime.fromisoformat(value["date"])
    if "seconds" in value:
        return timedelta(seconds=value["seconds"])
    if "cells" in value:
        return cell_values(value["cells"], name)
    if "table" in value:
        return Table._from_json(value)
    if "flux" in value:
        return Flux(_decode(value["flux"], name), bool(value.get("queue")))
    if "steady" in value:
        return Steady(*(_decode(each, name) for each in value["steady"]))
    if "solution" in value:
        edges, t, u = (np.array(value["solution"][key], dtype=float) for key in ("edges", "t", "u"))
        state = None if value["state"] is None else np.array(value["state"], dtype=float)
        clock, (left, right) = Clock.from_json(value.get("clock")), value.get("queue", (0.0, 0.0))
        return Restart(edges, float(t[-1]), u[-1], state, value["parameters"], clock, (float(left), float(right)))
    return _StoredCallable(value, name)
