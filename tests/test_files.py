"""Saving, loading and continuing a Solution."""

import dataclasses
import errno
import json
import os
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray

import wbgen
from wbgen import ProblemError, Solution

FIXTURES = Path(__file__).parent / "fixtures"
both_formats = pytest.mark.parametrize("suffix", [".nc", ".npz"])


def sample(outputs=3):
    random = np.random.default_rng(0).random
    record = {
        "equation": "u_t + (ρ u)_x = 0",
        "problem": {
            "states": [-np.inf, np.inf],
            "left": {"points": random(4), "index": np.arange(3)},
            "z": None,
        },
        "parameters": {"ρ": 0.1 + 0.2, "$array": 1.0},
        "options": {"order": 5, "audit": True},
    }
    arrays = np.cumsum(random(6)), random(5), np.arange(outputs) / 3, random((outputs, 5))
    return Solution(*arrays, random(outputs), random((outputs, 2)), 2**40, -1e-17, record, random((2, 5)))


@both_formats
@pytest.mark.parametrize(
    "solution",
    [sample(), sample(0), dataclasses.replace(sample(), entropy_residual=None, _state=None, _record={})],
)
def test_round_trip_is_exact(tmp_path, suffix, solution):
    path = tmp_path / f"rün 1{suffix}"
    solution.save(path)
    np.testing.assert_equal(vars(wbgen.load(path)), vars(solution))
    assert list(tmp_path.iterdir()) == [path]


def test_other_programs_read_the_files(tmp_path):
    solution = sample()
    for name in ("run.nc", "run.NPZ", "run.csv"):
        solution.save(tmp_path / name)
    with xarray.open_dataset(tmp_path / "run.nc") as dataset:
        assert dataset.u.dims == ("t", "x")
        assert np.array_equal(dataset.inflow.sel(end="right"), solution.inflow[:, 1])
        assert json.loads(dataset.attrs["record"])["options"]["order"] == 5
        xarray.testing.assert_identical(dataset, solution.to_xarray())
    with np.load(tmp_path / "run.NPZ") as archive:
        assert archive["format_version"] == 1
        assert np.array_equal(archive["x"], solution.x)
    rows = np.genfromtxt(tmp_path / "run.csv", delimiter=",", names=True).reshape(3, 5)
    np.testing.assert_equal((rows["t"][:, 0], rows["x"][0], rows["u"]), (solution.t, solution.x, solution.u))
    with pytest.raises(ProblemError, match="export only"):
        wbgen.load(tmp_path / "run.csv")


@pytest.mark.parametrize("suffix", [".nc", ".npz", ".csv"])
def test_a_failed_write_spares_the_older_file(tmp_path, monkeypatch, suffix):
    def full_disk(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = tmp_path / f"run{suffix}"
    path.write_bytes(b"older")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(ProblemError, match="No space left"):
        sample().save(path)
    assert path.read_bytes() == b"older"
    assert list(tmp_path.iterdir()) == [path]


def test_saving_again_keeps_a_link_and_the_permissions(tmp_path):
    real, link = tmp_path / "real.npz", tmp_path / "link.npz"
    real.touch(mode=0o600)
    link.symlink_to(real)
    sample().save(link)
    assert link.is_symlink() and real.stat().st_mode & 0o777 == 0o600
    assert wbgen.load(real).steps == 2**40


@pytest.mark.parametrize(("name", "cause"), [("run.mat", ".nc, .npz, .csv"), ("no/run.npz", "no folder")])
def test_bad_targets(tmp_path, name, cause):
    with pytest.raises(ProblemError, match=cause):
        sample().save(tmp_path / name)


@both_formats
def test_a_cut_file_is_refused(tmp_path, suffix):
    path = tmp_path / f"run{suffix}"
    sample().save(path)
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(ProblemError, match="damaged"):
        wbgen.load(path)


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_edited_files_are_refused_and_run_nothing(tmp_path):
    path, sprung = tmp_path / "run.npz", tmp_path / "sprung"
    sample().save(path)
    with np.load(path) as archive:
        stored = dict(archive)
    for edited, cause in (
        ({**stored, "format_version": 2}, "format version 2.*Upgrade"),
        ({**stored, "u": stored["u"][1:]}, "u has shape"),
        ({**stored, "record": np.array([Trap(sprung)])}, "damaged"),
        ({"u": stored["u"]}, "not written by wbgen"),
    ):
        np.savez(path, **edited)
        with pytest.raises(ProblemError, match=cause):
            wbgen.load(path)
    assert not sprung.exists()


def test_a_missing_extra_gives_the_command(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "xarray", None)
    with pytest.raises(ProblemError, match="pip install xarray netCDF4"):
        sample().save(tmp_path / "run.nc")
    sample().save(tmp_path / "run.npz")
    assert [path.name for path in tmp_path.iterdir()] == ["run.npz"]


@pytest.fixture(scope="module")
def hill():
    return wbgen.build(Path(__file__).parent.parent / "examples" / "hill.py")


@both_formats
@pytest.mark.parametrize("order", [1, 2, 5])
@pytest.mark.parametrize("left", ["2 + sin(5*t)/4", wbgen.Table([0, 0.33, 0.9, 2], [2, 1.5, 2.2, 2])])
@pytest.mark.parametrize(("dt", "pause"), [(1 / 128, 0.75), (0.003, 0.9)])
def test_a_continued_run_matches_the_unbroken_one_bit_for_bit(hill, tmp_path, suffix, order, left, dt, pause):
    options = {"order": order, "left": left, "dt": dt}
    hill.solve(64, pause, **options).save(tmp_path / f"first{suffix}")
    continued = hill.solve(64, 1.5, initial=wbgen.load(tmp_path / f"first{suffix}"), **options)
    assert continued.t.tolist() == [pause, 1.5]
    assert np.array_equal(continued.u[-1], hill.solve(64, 1.5, **options).u[-1])


@both_formats
def test_files_of_format_1_still_open_and_continue(hill, suffix):
    """The fixtures stand for users' files: never write them again. A new format adds its own."""
    old = wbgen.load(FIXTURES / f"hill-format-1{suffix}")
    assert (old.t.tolist(), old.edges.tolist(), old.steps) == ([0, 0.5, 1], [k / 2 for k in range(9)], 32)
    assert old.u[-1, 3] == 0.6236948514413343
    assert old.mass == pytest.approx(old.u.sum(axis=1) / 2)
    assert old._record["options"]["order"] == 2
    assert old._record["problem"]["left"]["points"].tolist() == [0, 2]
    continued = hill.solve(8, 2, initial=old, order=2)
    assert continued.t.tolist() == [1, 2]
    assert continued.u[0] == pytest.approx(old.u[-1], rel=1e-14, abs=0)
