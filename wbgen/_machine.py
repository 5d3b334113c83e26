"""How many cores and how much memory this process may use.

Containers, SLURM and systemd set their limits on a control group (cgroup). Groups are nested, and the
tightest limit between the process's own group and the top one holds.
"""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

_THIS_PROCESS = Path("/proc/self")


def usable_cores(process: Path = _THIS_PROCESS) -> int:
    """The cores that a batch system or taskset has left us, within the quotas of our cgroups."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for group in _cgroups(process, "cpu"):
        for files in (("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us")):  # cgroups 2 and 1
            with suppress(OSError, ValueError):  # no such file, or the quota "max"
                quota, period = map(int, " ".join((group / name).read_text() for name in files).split())
                if quota > 0:
                    cores = min(cores, math.ceil(quota / period))
    return cores


def usable_memory(process: Path = _THIS_PROCESS) -> int:
    """The most bytes that a run could get: the machine's memory, within the limits of our cgroups and of `ulimit`."""
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), *_left_by_ulimit(process)]
    for group in _cgroups(process, "memory"):
        for name in ("memory.max", "memory.limit_in_bytes"):  # cgroups 2 and 1
            with suppress(OSError, ValueError):  # no such file, or the limit "max"
                limits.append(int((group / name).read_text()))
    return min(limits)


def _left_by_ulimit(process: Path) -> Iterator[int]:
    """`ulimit -v` and `ulimit -d` count all that is mapped, and Python with NumPy maps hundreds of megabytes."""
    import resource

    for kind, column in ((resource.RLIMIT_AS, 0), (resource.RLIMIT_DATA, 5)):  # the columns of statm, in pages
        limit = resource.getrlimit(kind)[0]
        if limit != resource.RLIM_INFINITY:
            mapped = 0
            with suppress(OSError):  # not on Linux
                mapped = int((process / "statm").read_text().split()[column]) * resource.getpagesize()
            yield max(limit - mapped, 0)


@cache
def _cgroups(process: Path, controller: str) -> tuple[Path, ...]:
    """The folders of the process's own group and of all visible groups above it; see cgroups(7) and proc(5)."""
    try:
        memberships = os.fsdecode((process / "cgroup").read_bytes()).splitlines()
        mounts = os.fsdecode((process / "mountinfo").read_bytes()).splitlines()
    except OSError:  # not on Linux
        return ()
    own = {}  # by the type of file system
    for membership in memberships:
        _, controllers, path = membership.split(":", 2)
        if not controllers:
            own["cgroup2"] = Path(path)
        elif controller in controllers.split(","):
            own["cgroup"] = Path(path)
    folders = []
    for mount in mounts:
        fields = mount.split(" ")
        top, mount_point, kind, options = fields[3], fields[4], fields[-3], fields[-1]
        if kind == "cgroup2" or controller in options.split(","):
            group = own.get(kind)
            if group is not None:
                # A container mounts only its own part of the tree, whose top may go by another name inside.
                below = group.relative_to(top) if group.is_relative_to(top) else Path()
                folders += [mount_point / level for level in (below, *below.parents)]
    return tuple(folders)
