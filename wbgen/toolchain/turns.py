"""A lock by which rivals wait for one compile. It only saves work: a build is right without it."""

from __future__ import annotations

import fcntl
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

# The system frees the lock of a process that dies, but not of one that is suspended. A compile takes some seconds.
_PATIENCE = 60.0
_POLL = 0.02


@contextmanager
def turn_to_make(target: Path) -> Iterator[None]:
    path = target.with_name(f".{target.name}.lock")
    try:
        file = path.open("ab")
    except OSError:  # it is another user's
        yield
        return
    with file:
        _wait_for_lock(file)
        try:
            yield
        finally:
            with suppress(OSError):
                fcntl.flock(file, fcntl.LOCK_UN)  # closing would not do, if a forked child has the file open too
                path.unlink()


def _wait_for_lock(file: BinaryIO) -> None:
    deadline = time.monotonic() + _PATIENCE
    while time.monotonic() < deadline:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return
        except BlockingIOError:
            time.sleep(_POLL)
        except OSError:  # the file system has no locks
            return
