"""The named arrays and attributes of a network's .nc or .npz file, and the way back from them."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import cast

import numpy as np

from ..._version import __version__
from ...network.graph import Graph, offsets_of
from ..contents import GAUGE_DIMENSIONS, Contents, Stored
from ..dates import TimeAxis
from ..gauges import Gauges
from ..outputs import _last_output_digest
from ..records import Record, pack, unpack
from .outputs import NetworkOutputs, centres

NETWORK_FORMAT = 1  # of both kinds of file, which the attribute "holds" tells from an interval's

DIMENSIONS = {
    "t": ("t",),
    "link": ("link",),
    "start": ("link",),
    "end": ("link",),
    "length": ("link",),
    "cells": ("link",),
    "first_cell": ("link",),
    "start_mass": ("link",),
    "stretch": ("link",),
    "flux": ("t", "link"),
    "passed": ("t", "link"),
    "entered": ("t", "link"),
    "mass": ("t", "link"),
    "x": ("cell",),
    "z": ("cell",),
    "u": ("t", "cell"),
}
# Each of these groups is there only if the run has such things.
_QUEUES = {"node": ("node",), "queue": ("t", "node")}
_GAUGES = {**GAUGE_DIMENSIONS, "gauge_link": ("gauge",)}
_PARAMETERS = {"parameter": ("parameter",), "parameter_value": ("parameter", "link")}
LAYOUT = {**DIMENSIONS, **_QUEUES, **_GAUGES, **_PARAMETERS}
_STATE = "state_"


def is_network(stored: Stored) -> bool:
    return str(stored.get("holds")) == "network"


def contents(result: NetworkOutputs) -> Contents:
    graph, nodes = result._graph, np.array(result._graph.nodes)
    arrays = {
        "t": result.t,
        "link": np.array(graph.links),
        "start": nodes[graph.start],
        "end": nodes[graph.end],
        "length": graph.length,
        "cells": np.diff(result._offsets),
        "first_cell": result._offsets[:-1],
        "start_mass": result._start_mass,
        "stretch": result._state.get("stretch", np.ones(len(graph.links))),
        "flux": result.flux,
        "passed": result.passed,
        "entered": result._entered,
        "mass": result.mass,
        "x": result._centres(),
        "z": result._z,
        "u": result._u,
    }
    if result.queue:
        arrays.update(node=np.array(list(result.queue)), queue=np.column_stack(list(result.queue.values())))
    if result._gauges is not None:
        arrays.update({name: getattr(result._gauges, name.removeprefix("gauge_")) for name in GAUGE_DIMENSIONS})
        arrays["gauge_link"] = arrays["link"][result._gauge_links]
    if result._parameters:
        arrays["parameter"] = np.array(list(result._parameters))
        arrays["parameter_value"] = np.array(list(result._parameters.values()))
    arrays.update({_STATE + name: values for name, values in result._state.items() if name != "stretch"})
    record, record_arrays = pack(cast(Record, {"all": result._record, "links": list(result._link_records.items())}))
    if record_arrays:  # thousands of links may have some, and a file's entries are slow to make
        arrays["record_values"] = np.concatenate(list(record_arrays.values()), dtype=float)
    attributes: dict[str, str | float | np.ndarray] = {
        "holds": "network",
        "format_version": NETWORK_FORMAT,
        "wbgen_version": __version__,
        "equation": result._record.get("equation", ""),
        "steps": result.steps,
        "record": record,
        "record_arrays": json.dumps({name: [array.size, array.dtype.str] for name, array in record_arrays.items()}),
        "last_output": _last_output_digest(result._u),
    }
    return Contents(arrays, attributes)


def records_of(stored: Stored) -> tuple[Record, dict[int, Record]]:
    """That of the whole run, and what single links have of their own."""
    arrays, first = {}, 0
    for name, (size, kind) in json.loads(str(stored["record_arrays"])).items():
        arrays[name] = stored["record_values"][first : first + size].astype(kind)
        first += size
    both = cast(Mapping[str, object], unpack(str(stored["record"]), arrays))
    return cast(Record, both["all"]), dict(cast(list[tuple[int, Record]], both["links"]))


def fields_of(stored: Stored) -> dict[str, object]:
    """The arguments of NetworkSolution. A file that makes no sense raises KeyError, ValueError or the like."""
    _require_consistent(stored)

    def floats(name: str) -> np.ndarray:
        return np.asarray(stored[name], dtype=float)

    def names(name: str) -> list[str]:
        return stored[name].astype(str).tolist()  # type: ignore[no-any-return]

    try:
        graph = Graph.of(names("link"), names("start"), names("end"), floats("length"))
        gauge_links = [graph.link(name, "A gauge") for name in names("gauge_link")] if "gauge_x" in stored else []
    except ValueError as error:  # no ProblemError, whose remedy would be for one who writes a network
        raise ValueError(str(error).partition(". ")[0]) from None
    record, link_records = records_of(stored)
    TimeAxis.of(record)  # a date that cannot be read shows now, and not in the first plot
    is_whole = str(stored["last_output"]) == _last_output_digest(floats("u"))  # else the state is another output's
    state = {name.removeprefix(_STATE): stored[name] for name in stored if name.startswith(_STATE) and is_whole}
    if stored["stretch"].max() > 1:
        state["stretch"] = floats("stretch")
    return {
        **{name: floats(name) for name in ("t", "flux", "passed", "mass")},
        **{f"_{name}": floats(name) for name in ("u", "z", "entered", "start_mass")},
        "queue": dict(zip(names("node"), floats("queue").T, strict=True)) if "queue" in stored else {},
        "steps": int(stored["steps"]),
        "_graph": graph,
        "_offsets": offsets_of(stored["cells"].astype(np.int64)),
        "_record": record,
        "_link_records": link_records,
        "_parameters": (
            dict(zip(names("parameter"), floats("parameter_value"), strict=True)) if "parameter" in stored else {}
        ),
        "_gauges": Gauges(*map(floats, GAUGE_DIMENSIONS)) if gauge_links else None,
        "_gauge_links": np.array(gauge_links, dtype=np.int64),
        "_state": state,
    }


def _require_consistent(stored: Stored) -> None:
    sizes: dict[str, int] = {}
    for group in (DIMENSIONS, _QUEUES, _GAUGES, _PARAMETERS):
        if group is DIMENSIONS or group.keys() & stored.keys():
            for name, dimensions in group.items():
                found = stored[name].shape
                shape = tuple(sizes.setdefault(*pair) for pair in zip(dimensions, found, strict=False))
                if found != shape or len(found) != len(dimensions):
                    raise ValueError(f"{name} has shape {found}, which does not suit the other arrays")
    if not np.all(np.diff(stored["t"]) > 0):
        raise ValueError("its times do not rise")
    offsets = offsets_of(stored["cells"].astype(np.int64))
    are_in_order = stored["cells"].min() >= 1 and np.array_equal(
        offsets, np.append(stored["first_cell"], sizes["cell"])
    )
    if not are_in_order or not np.allclose(stored["x"], centres(offsets, stored["length"]), rtol=1e-6, atol=0):
        raise ValueError("its links no longer match its cells")
