"""Saving, loading and continuing a Solution."""

import dataclasses
import errno
import json
import os
import pickle
import shutil
import sys
from pathlib import Path

import netCDF4
import numpy as np
import pandas
import pytest
import xarray
from hypothesis import given
from hypothesis import strategies as st

import wbgen
from wbgen import ProblemError, Solution

FIXTURES = Path(__file__).parent / "fixtures"
MAY = "2024-05-01T06:00:00"
WEIGHTED = {"order": 5, "capacity": "1 + x**2/8", "dt": 1 / 64}  # the scheme's unknowns are then not u
both_formats = pytest.mark.parametrize("suffix", [".nc", ".npz"])


def sample(outputs=3, start=None, time_unit="h", **more):
    random = np.random.default_rng(0).random
    record = {
        "equation": "u_t + (ρ u)_x = 0",
        "problem": {
            "states": [-np.inf, np.inf],
            "left": {"points": random(4), "index": np.arange(3)},
            "z": None,
            "shapes": [random(1), random(0), random((2, 3))],
        },
        "parameters": {"ρ": 0.1 + 0.2, "$array": 1.0},
        "options": {"order": 5, "audit": True},
        "clock": {"start": start, "time_unit": time_unit},
        **more,
    }
    arrays = np.cumsum(random(6)), random(5), np.arange(outputs) / 3, random((outputs, 5))
    return Solution(*arrays, random(outputs), random((outputs, 2)), 2**40, -1e-17, record, random(5))


@both_formats
@pytest.mark.parametrize(
    "solution",
    [
        sample(),
        sample(0),
        sample(start=MAY),
        sample(0, MAY),
        dataclasses.replace(sample(), entropy_residual=None, _state=None, _record={}),
    ],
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
        ({**stored, "t": stored["t"][::-1]}, "times do not rise"),
        ({**stored, "x": stored["x"][::-1]}, "between the edges"),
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


def test_a_netcdf_file_of_format_2_still_opens_and_continues(hill):
    old = wbgen.load(FIXTURES / "hill-format-2.nc")
    assert (old.t.tolist(), old.edges.tolist(), old.steps) == ([0, 0.5, 1], [k / 2 for k in range(9)], 64)
    assert [f"{date:%F %R}" for date in old.dates.tolist()] == [
        "2024-05-01 06:00",
        "2024-05-01 06:30",
        "2024-05-01 07:00",
    ]
    assert old._record["problem"]["left"]["points"].tolist() == [0, 2]
    assert old.u[-1, 3] == 0.579466566154956 and old._state[3] == 0.5643868740094231
    continued = hill.solve(8, 2, initial=old, **WEIGHTED)
    assert continued.t.tolist() == [1, 2]
    assert continued.mass[0] == pytest.approx(old.mass[-1], rel=1e-14, abs=0)


def rewritten(path, change, **options):
    """The Solution in a file that xarray has read, changed and written again."""
    change(xarray.load_dataset(path)).to_netcdf(path.with_name("changed.nc"), **options)
    return wbgen.load(path.with_name("changed.nc"))


@pytest.mark.parametrize("format_version", [1, 2])
@pytest.mark.parametrize(
    ("change", "time"),
    [
        (lambda dataset: dataset.isel(t=slice(0, 2)), 0.5),
        (lambda dataset: dataset.sel(t=0.5), 0.5),
        (lambda dataset: dataset.assign(u=dataset.u / 2), 1),
    ],
    ids=["cut", "picked", "scaled"],
)
def test_an_edited_file_continues_from_its_u(hill, tmp_path, format_version, change, time):
    path = tmp_path / "run.nc"
    if format_version == 1:
        shutil.copy(FIXTURES / "capacity-format-1.nc", path)
    else:
        hill.solve(40, 1, times=2, **WEIGHTED).save(path)
    assert wbgen.load(path)._state is not None
    edited = rewritten(path, change)
    continued = hill.solve(40, 0.25 + time, initial=edited, **WEIGHTED)
    assert continued.t[0] == time
    afresh = hill.solve(40, 0.25, initial=edited.u[-1], **WEIGHTED)
    np.testing.assert_allclose(continued.u, afresh.u, rtol=0, atol=1e-12)


def test_a_file_that_keeps_its_last_output_still_continues_bit_for_bit(hill, tmp_path):
    hill.solve(40, 1, times=2, **WEIGHTED).save(tmp_path / "run.nc")
    later_half = rewritten(tmp_path / "run.nc", lambda dataset: dataset.isel(t=slice(1, None)))
    continued = hill.solve(40, 1.5, initial=later_half, **WEIGHTED)
    assert np.array_equal(continued.u[-1], hill.solve(40, 1.5, **WEIGHTED).u[-1])


def test_a_transposed_file_is_read_by_its_dimensions(tmp_path):
    square = sample(5)
    square.save(tmp_path / "run.nc")
    np.testing.assert_equal(vars(rewritten(tmp_path / "run.nc", xarray.Dataset.transpose)), vars(square))


@pytest.mark.parametrize("rows", [2, 5000])
@pytest.mark.parametrize("unlimited", [[], ["t"]])
@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF3_64BIT_DATA"])
def test_a_netcdf_3_copy_loads_only_if_it_is_whole(tmp_path, kind, unlimited, rows):
    solution = dataclasses.replace(sample(problem={"left": np.arange(rows) / 7}), steps=5)
    solution.save(tmp_path / "run.nc")
    copy = rewritten(
        tmp_path / "run.nc", lambda dataset: dataset, engine="netcdf4", format=kind, unlimited_dims=unlimited
    )
    np.testing.assert_equal(vars(copy), vars(solution))
    whole = (tmp_path / "changed.nc").read_bytes()
    # The library may leave slack after the data, whose end is found from the numbers themselves.
    numbers = np.concatenate([array.ravel() for array in vars(solution).values() if isinstance(array, np.ndarray)])
    end = max(whole.find(number.tobytes()[::-1]) for number in numbers[numbers != 0]) + 8
    for length in (4, 50, end // 2, end - 300, end - 8, end - 1):
        (tmp_path / "cut.nc").write_bytes(whole[:length])
        with pytest.raises(ProblemError, match="cut short"):
            wbgen.load(tmp_path / "cut.nc")


def test_tables_and_arrays_of_the_problem_add_no_rows_to_a_data_frame(hill, tmp_path):
    points = np.linspace(0, 3, 2000)
    data = {"left": wbgen.Table(points, 2 + np.sin(points) / 9), "initial": np.ones(20)}
    solution = hill.solve(20, 0.5, **WEIGHTED, **data)
    solution.save(tmp_path / "run.nc")
    for dataset in (solution.to_xarray(), xarray.load_dataset(tmp_path / "run.nc")):
        assert len(dataset.to_dataframe()) == len(hill.solve(20, 0.5).to_xarray().to_dataframe())
        assert np.array_equal(dataset[["u", "z"]].to_dataframe(["t", "x"]).u, solution.u.ravel())
    solution.to_xarray().to_netcdf(tmp_path / "own.nc")
    assert np.array_equal(wbgen.load(tmp_path / "own.nc")._record["problem"]["left"]["points"], points)


@pytest.mark.parametrize("start", [None, MAY])
def test_netcdf_follows_cf(tmp_path, start):
    solution = sample(start=start)
    solution.save(tmp_path / "run.nc")
    with netCDF4.Dataset(tmp_path / "run.nc") as file:
        t, x = file["t"], file["x"]
        assert file.Conventions.startswith("CF-") and (t.axis, x.axis) == ("T", "X")
        assert np.array_equal(file[x.bounds][:].T, [solution.edges[:-1], solution.edges[1:]])
        assert not any("_FillValue" in variable.ncattrs() for variable in file.variables.values())
        if start is None:
            assert "units" not in t.ncattrs()
        else:
            assert (t.units, t.standard_name) == ("hours since 2024-05-01 06:00:00", "time")
            assert [date.minute for date in netCDF4.num2date(t[:], t.units, t.calendar)] == [0, 20, 40]


@pytest.mark.parametrize(
    ("start", "time_unit", "last"),
    [
        (MAY, "s", "2024-05-01T06:00:01"),
        (MAY, "min", "2024-05-01T06:01:00"),
        ("2024-02-28", "day", "2024-02-29T00:00:00"),
        ("2024-05-01T00:30:00+02:00", "h", "2024-04-30T23:30:00Z"),
        ("1969-12-31T23:59:59.250", "s", "1970-01-01T00:00:00.250"),
    ],
)
def test_dates_are_the_same_everywhere(tmp_path, start, time_unit, last):
    solution = dataclasses.replace(sample(2, start, time_unit), t=np.array([0.0, 1.0]))
    assert solution.dates[-1] == np.datetime64(last.removesuffix("Z"))
    for name in ("run.nc", "run.npz", "run.csv"):
        solution.save(tmp_path / name)
    for name in ("run.nc", "run.npz"):
        assert np.array_equal(wbgen.load(tmp_path / name).dates, solution.dates)
    xarray.testing.assert_identical(xarray.load_dataset(tmp_path / "run.nc"), solution.to_xarray())
    assert np.array_equal(solution.to_xarray().t, solution.dates)
    rows = pandas.read_csv(tmp_path / "run.csv")
    assert list(rows) == ["t", "x", "z", "u", "date"] and rows.date.iloc[-1] == last


def test_a_run_without_a_start_has_no_dates():
    assert sample().dates is None and wbgen.load(FIXTURES / "hill-format-1.nc").dates is None


@given(st.datetimes(), st.floats(0, 1e4), st.sampled_from(["s", "min", "h"]))
def test_dates_agree_with_pandas(start, t, time_unit):
    solution = dataclasses.replace(sample(1, start.isoformat(), time_unit), t=np.array([t]))
    gap = (solution.dates[0] - np.datetime64(start)) - pandas.Timedelta(t, time_unit).to_timedelta64()
    assert abs(gap) <= np.timedelta64(5, "us")  # pandas rounds an hour's fraction to 12 digits


@pytest.mark.parametrize("units", [None, "seconds since 1970-01-01", "nanoseconds since 2024-05-01 06:20:00"])
def test_times_survive_a_program_that_counts_dates_otherwise(tmp_path, units):
    solution = sample(start=MAY)
    solution.save(tmp_path / "run.nc")
    encoding = {"t": {"units": units} if units else {}}
    again = rewritten(tmp_path / "run.nc", lambda dataset: dataset.isel(t=[1, 2]), encoding=encoding)
    np.testing.assert_allclose(again.t, solution.t[1:], rtol=0, atol=1e-9)
    assert np.array_equal(again.dates, solution.dates[1:])


@pytest.mark.parametrize("how", ["replaced", "in place", "saved", "pickled"])
def test_a_solution_whose_u_was_changed_continues_from_that_u(hill, tmp_path, how):
    run = hill.solve(40, 1, times=2, **WEIGHTED)
    assert dataclasses.replace(run, steps=0)._restart().state is run._state is not None
    if how == "replaced":
        run = dataclasses.replace(run, u=run.u / 2)
    else:
        run.u[-1] /= 2
    if how == "saved":
        run.save(tmp_path / "run.npz")
        run = wbgen.load(tmp_path / "run.npz")
    if how == "pickled":
        run = pickle.loads(pickle.dumps(run))
    afresh = hill.solve(40, 0.25, initial=run.u[-1], **WEIGHTED)
    np.testing.assert_allclose(hill.solve(40, 1.25, initial=run, **WEIGHTED).u, afresh.u, rtol=0, atol=1e-12)
