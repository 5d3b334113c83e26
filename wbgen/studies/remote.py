"""What runs in the worker of an Executor or a Dask cluster, which may share nothing with the sweep's process."""

from __future__ import annotations

import os
import pickle
import threading
from functools import lru_cache

from ..errors import BuildError
from ..solver.solver import Solver
from .cases import Batch, Outcome, attempt_batch, compile_for, packed

# A worker serves many sweeps, each known by a random name.
_BUILDING = threading.Lock()  # a worker's threads wait for one build
_build_failures: dict[str, str] = {}  # so that a sweep's other batches do not try again
_stopped: set[str] = set()
_under_way: dict[int, tuple[str, list[Outcome]]] = {}  # by thread: the sweep, and what is finished of its batch


def solve_batch(sweep: str, packed_solver: bytes, packed_batch: bytes, stop_file: str | None = None) -> bytes:
    """The packed outcomes. The sweep stops this by `rescue`, or by making `stop_file`."""

    def stopped() -> bool:
        return sweep in _stopped or (stop_file is not None and os.path.exists(stop_file))

    if stopped():
        return packed([])
    batch: Batch = pickle.loads(packed_batch)
    try:
        solver = _built(sweep, packed_solver, batch)
    except BuildError as error:
        return packed([Outcome(batch[0][0], error)])
    finished: list[Outcome] = []
    _under_way[threading.get_ident()] = sweep, finished
    try:
        attempt_batch(solver, batch, finished, stopped)
        return packed(finished.copy())
    finally:
        del _under_way[threading.get_ident()]


def rescue(sweep: str, stop: bool) -> bytes:
    """Take the packed outcomes that a sweep's batches in this worker hold so far, and perhaps stop the batches."""
    if stop:
        _stopped.add(sweep)
    taken: list[Outcome] = []
    for name, finished in _under_way.copy().values():
        if name == sweep:
            held = finished.copy()
            del finished[: len(held)]
            taken += held
    return packed(taken)


def _built(sweep: str, packed_solver: bytes, batch: Batch) -> Solver:
    with _BUILDING:
        if sweep not in _build_failures:
            try:
                solver = _unpacked(packed_solver)
                compile_for(solver, (case for _, case in batch))
                return solver
            except BuildError as error:
                _build_failures[sweep] = f"A worker on {os.uname().nodename} cannot build the solver. {error}"
        raise BuildError(_build_failures[sweep])


@lru_cache(maxsize=8)
def _unpacked(packed_solver: bytes) -> Solver:
    solver: Solver = pickle.loads(packed_solver)
    return solver
