"""The cores and the memory that a container, a batch system or ulimit leaves."""

import os
import subprocess
import sys

import pytest

from wbgen._machine import usable_cores, usable_memory


@pytest.fixture
def process(tmp_path, monkeypatch):
    """Lays out /proc/self and the cgroup files of a machine with eight cores."""
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: set(range(8)), raising=False)

    def process(cgroup, mounts, files):
        lines = ["22 1 8:1 / / rw - ext4 /dev/sda1 rw"]
        lines += [f"30 22 0:26 {top} {tmp_path / at} rw shared:4 - {kind}" for top, at, kind in mounts]
        for name, text in {"cgroup": cgroup, "mountinfo": "\n".join(lines), **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text + "\n")
        return tmp_path

    return process


UNIFIED = [("/", "sys", "cgroup2 cgroup2 rw")]


@pytest.mark.parametrize(("quota", "cores"), [("150000 100000", 2), ("max 100000", 8), ("1600000 100000", 8)])
def test_a_containers_quota_limits_the_cores(process, quota, cores):
    assert usable_cores(process("0::/", UNIFIED, {"sys/cpu.max": quota})) == cores


def test_the_tightest_of_nested_limits_holds(process):
    files = {
        "sys/slurm/cpu.max": "600000 100000",
        "sys/slurm/memory.max": "9000000",
        "sys/slurm/job_7/cpu.max": "300000 100000",
        "sys/slurm/job_7/memory.max": "5000000",
        "sys/slurm/job_7/step_0/cpu.max": "max 100000",
        "sys/slurm/job_7/step_0/memory.max": "max",
        "sys/slurm/job_8/cpu.max": "100000 100000",
        "sys/slurm/job_8/memory.max": "1000",
    }
    job = process("0::/slurm/job_7/step_0", UNIFIED, files)
    assert (usable_cores(job), usable_memory(job)) == (3, 5_000_000)


def test_cgroups_of_version_1_in_a_container(process):
    mounts = [("/docker/a", "cpu", "cgroup cgroup rw,cpu,cpuacct"), ("/docker/a", "memory", "cgroup cgroup rw,memory")]
    files = {
        "cpu/cpu.cfs_quota_us": "400000",
        "cpu/cpu.cfs_period_us": "100000",
        "cpu/app/cpu.cfs_quota_us": "-1",
        "cpu/app/cpu.cfs_period_us": "100000",
        "memory/memory.limit_in_bytes": "9223372036854771712",
        "memory/other/memory.limit_in_bytes": "7000000",
    }
    app = process("4:memory:/docker/a/other\n3:cpuset:/\n2:cpu,cpuacct:/docker/a/app\n0::/", mounts, files)
    assert (usable_cores(app), usable_memory(app)) == (4, 7_000_000)


def test_a_system_without_cgroups(process, tmp_path):
    assert usable_cores(tmp_path) == 8
    assert usable_memory(tmp_path) == os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these limits")
@pytest.mark.parametrize("limit", ["RLIMIT_AS", "RLIMIT_DATA"])
def test_the_memory_left_by_ulimit_can_be_had_and_no_more(limit):
    script = f"""
import mmap, resource
from wbgen._machine import usable_memory
resource.setrlimit(resource.{limit}, (2**28, 2**28))
taken = mmap.mmap(-1, 2**27, flags=mmap.MAP_PRIVATE)
for margin in (-2**22, 2**22):
    try:
        mmap.mmap(-1, usable_memory() + margin, flags=mmap.MAP_PRIVATE).close()
        print("granted")
    except OSError:
        print("refused")
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["granted", "refused"]
