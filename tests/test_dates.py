"""Dated data on the clock of a run. In a closed basin with a source, the mass is the integral of that source."""

import pickle
import shutil
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas
import pytest
import xarray
from hypothesis import given
from hypothesis import strategies as st
from laws import solver

import wbgen
from wbgen import Flux, Problem, ProblemError, Table, u
from wbgen.cli import main

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
FIXTURES = Path(__file__).parent / "fixtures"
MAY = datetime(2024, 5, 1)
BASIN = {"domain": (0, 1), "initial": 0, "left": "periodic", "right": "periodic"}


def series(hours, values, start=MAY):
    return pandas.Series(values, pandas.Timestamp(start) + pandas.to_timedelta(hours, unit="h"))


def solve(*arguments, **data):
    return solver("plain").solve(4, *arguments, **{**BASIN, **data})


def close(got, wanted):
    np.testing.assert_allclose(got, wanted, rtol=1e-12, atol=1e-14)


PULSE = Table.of(series([5, 6, 7, 18], [0, 2, 0, 0]), "step")  # from 06:00 to 07:00
RAIN = Table.of(series([1, 2, 3], [6, 0, 3]), "total")


def test_two_tables_with_different_first_rows_meet_on_one_clock():
    inflow = Table.of(series([0, 6, 7, 18], [0, 0.01, 0, 0]), "step")
    data = {"source": PULSE / 100, "left": Flux(inflow), "right": "wall", "domain": (0, 50), "time_unit": "h"}
    run = solve(times=[1, 1.5, 2], start="2024-05-01 05:00", **data)
    close(run.inflow[:, 0], [0, 0.005, 0.01])
    close(run.mass, [0, 0.505, 1.01])
    with pytest.warns(
        UserWarning, match="left at 2024-05-01 00:00:00, source at 2024-05-01 05:00:00.*start="
    ) as caught:
        apart = solve(times=[2], **data)
    assert caught[0].filename == __file__
    close([apart.mass[0], apart.inflow[0, 0]], [1, 0])


@pytest.mark.parametrize(("unit", "in_an_hour"), [("s", 3600), ("min", 60), ("h", 1), ("day", 1 / 24)])
def test_totals_are_kept_in_every_unit(unit, in_an_hour):
    run = solve(times=["30min", "1h", "2h", "3h"], source=RAIN / 1000, start=MAY, time_unit=unit)
    close(run.t, np.array([0.5, 1, 2, 3]) * in_an_hour)
    close(run.mass, [0.003, 0.006, 0.006, 0.009])
    with pytest.raises(ProblemError, match="source covers"):
        solve("4h", source=RAIN / 1000, start=MAY, time_unit=unit)


def test_totals_without_a_start():
    close(solve(times=[1, 4], source=Table([2, 4], [0.5, 0.25], "total"), time_unit="h").mass, [0.25, 0.75])
    with pytest.warns(UserWarning, match="first amount.*start="):
        close(solve(2, source=RAIN, time_unit="h").mass[-1], 3)


def test_clock_times_fall_on_the_day_of_the_start(tmp_path):
    (tmp_path / "demand.csv").write_text("time,q\n06:00,1\n06:15,1.5\n07:15,1\n08:00,1\n")
    demand = Table.read(tmp_path / "demand.csv", kind="step")
    close(solve(2, source=demand, time_unit="h").mass[-1], 2.5)
    close(solve(1, source=demand, start="2024-05-01 07:00", time_unit="h").mass[-1], 1.125)
    with pytest.warns(UserWarning, match="different times"):
        solve(1, source=demand, left=PULSE, right="outflow", time_unit="h")


def test_durations_count_from_the_start_of_the_run():
    ramp = pandas.Series([0, 1.0], pandas.to_timedelta([0, 120], unit="min"))
    close(solve(2, source=ramp, start="2024-05-01 07:00", time_unit="h").mass[-1], 1)


LATER = [MAY + timedelta(minutes=10), MAY + timedelta(days=1)]


@pytest.mark.parametrize(
    "times",
    [
        LATER,
        [LATER[0], date(2024, 5, 2)],
        ["2024-05-01 00:10", "2024-05-02"],
        [10, "1 day"],
        iter(LATER),
        np.array(LATER, "datetime64[ns]"),
        np.array([10, 1440], "timedelta64[m]"),
        pandas.DatetimeIndex(LATER),
        pandas.Series(LATER),
        pandas.to_timedelta([10, 1440], unit="min"),
        xarray.DataArray(pandas.DatetimeIndex(LATER)),
    ],
)
def test_times_as_dates_and_durations(times):
    assert solve(times=times, start=MAY, time_unit="min").t.tolist() == [10, 1440]


@pytest.mark.parametrize(
    "end", ["2024-05-01T06:00", "6h", np.timedelta64(6 * 3600 * 10**9, "ns"), pandas.Timedelta("6h")]
)
def test_the_end_as_a_date_or_a_duration(end):
    steps = solver("plain").snapshots(4, end, times=2, start=np.datetime64("2024-05-01"), time_unit="h", **BASIN)
    assert [t for t, _ in steps] == [0, 3, 6]


@given(st.integers(-720, 720), st.integers(0, 59))
def test_the_zone_of_the_start_changes_nothing(offset, minutes):
    source = Table.of(series([0, 1, 2, 9], [0, 2, 0, 0], MAY.replace(tzinfo=UTC)), "step")
    start = pandas.Timestamp(MAY + timedelta(minutes=minutes), tz="UTC").tz_convert(offset * 60)
    close(solve(times=[60, 120], source=source / 60, start=start, time_unit="min").mass, [minutes / 30, 2])


def test_the_hour_that_the_clocks_skip_does_not_pass():
    paris = ZoneInfo("Europe/Paris")
    start, noon = datetime(2024, 3, 31, tzinfo=paris), datetime(2024, 3, 31, 12, tzinfo=paris)
    run = solve(noon, source=pandas.Series(1.0, [start, noon]), start=start, time_unit="h")
    close([run.t[-1], run.mass[-1]], [11, 11])
    in_utc, at_the_starts_offset = np.datetime64("2024-03-31T10:00"), "2024-03-31 12:00"
    assert solve(times=[in_utc, at_the_starts_offset], start=start, time_unit="h").t.tolist() == [11, 12]


def test_a_table_without_a_zone_warns_under_a_start_with_one():
    with pytest.warns(UserWarning, match="no time zone"):
        close(solve(2, source=PULSE, start="2024-05-01 05:00+02:00", time_unit="h").mass[-1], 2)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"t_end": MAY}, "no start"),
        ({"times": "6h"}, "neither a list nor a count"),
        ({"times": np.timedelta64(6, "h")}, "neither a list nor a count"),
        ({"times": [pandas.NaT], "start": MAY}, "NaT"),
        ({"t_end": np.timedelta64(1, "M")}, "fixed length"),
        ({"t_end": "2024-04-30", "start": MAY}, "before the start"),
        ({"t_end": 1, "dt": np.timedelta64(1, "ns")}, "dt must be a real number"),
        ({"t_end": 1, "start": 0}, "not a date"),
        ({"t_end": 1, "start": "01/02/2024"}, "not a date"),
        ({"t_end": 1, "start": "2024-02-30"}, "calendar"),
        ({"t_end": 1, "time_unit": "days"}, "Did you mean 'day'"),
        ({"t_end": 1, "start": MAY, "source": PULSE}, "source covers"),
        (
            {"t_end": 1, "start": MAY, "source": series([0, 1], 1, "2024-05-01 00:00-04:00")},
            "2024-05-01 00:00:00-04:00",
        ),
        ({"t_end": 1, "source": series([0, 1], [1, np.nan])}, "source.*gap"),
        ({"t_end": 1, "initial": series([0, 1], 1)}, "function of x"),
    ],
)
def test_what_is_refused(arguments, cause):
    with pytest.raises(ProblemError, match=cause):
        solve(**arguments)


def test_dates_in_doubt_cannot_be_put_on_a_clock(tmp_path):
    (tmp_path / "day.csv").write_text("01/05/2024 00:00,1\n01/05/2024 02:00,1\n")
    close(solve(2, source=Table.read(tmp_path / "day.csv"), time_unit="h").mass[-1], 2)
    with pytest.raises(ProblemError, match="dayfirst="):
        solve(2, source=Table.read(tmp_path / "day.csv"), start=MAY)


@pytest.mark.parametrize("name", ["first.npz", "first.nc"])
def test_a_continued_run_keeps_its_clock(tmp_path, name):
    solve(1.5, source=RAIN, start=MAY, time_unit="h").save(tmp_path / name)
    first = wbgen.load(tmp_path / name)
    assert first._record["clock"] == {"start": "2024-05-01T00:00:00", "time_unit": "h"}
    assert first._record["problem"]["source"]["start"] == "2024-05-01T01:00:00"
    second = solve("2024-05-01 03:00", source=RAIN, initial=first)
    moved = solve("2024-05-01 03:00", source=RAIN, initial=first, start="2024-05-01 01:00")
    assert (second.t.tolist(), moved.t.tolist()) == ([1.5, 3], [0.5, 2])
    assert second.dates.tolist() == moved.dates.tolist() == [MAY + timedelta(hours=h) for h in (1.5, 3)]
    close([second.mass[-1], moved.mass[-1]], 9)
    with pytest.raises(ProblemError, match="time_unit"):
        solve(9000, initial=first, time_unit="s")


def test_the_index_of_a_series_counts():
    ramp = [1 / 8, 3 / 8, 5 / 8, 7 / 8]
    close(solve(0, initial=pandas.Series([0, 0.1, 0.2, 1], [0, 0.1, 0.2, 1])).u[0], ramp)
    close(solve(0, initial=pandas.Series([0, 1 / 3, 2 / 3, 1], [0, 1, 2, 3]), domain=(0, 3)).u[0], ramp)
    assert solve(0, initial="x").l1_error(pandas.Series([0, 1], [0, 1.0]), projected=True) < 1e-15


@pytest.mark.parametrize("index", [None, [1 / 8, 3 / 8, 5 / 8, 7 / 8], pandas.Index([1, 2, 3, 4], name="cell")])
def test_an_index_of_centres_or_of_counts_gives_cell_values(index):
    values = pandas.Series([3.0, 1, 4, 1], index)
    for initial in values, xarray.DataArray(values), xarray.DataArray(values.to_numpy()):
        assert solve(0, initial=initial).u[0].tolist() == [3, 1, 4, 1]


def test_a_jump_in_a_table_is_a_jump_in_the_run():
    table = Table([0, 0.375, 0.375, 1], [0, 3, 1, 1])
    close(solve(0, initial=table).u[0], [1, 1.75, 1, 1])
    close(solve(1, source=table).mass[-1], 0.375 * 1.5 + 0.625)


def storm():
    return Problem(u**2 / 2, source=RAIN, start="2024-05-01", time_unit="h", t_end="2024-05-01 03:00", **BASIN)


def test_a_problem_keeps_its_clock_in_pickles_and_packages(tmp_path):
    problem = pickle.loads(pickle.dumps(storm()))
    assert problem == storm() and (problem.start, problem.time_unit, problem.source.start) == (MAY, "h", RAIN.start)
    assert Problem(u).time_unit == "s" and "time_unit" not in repr(Problem(u)) + Problem(u)._repr_latex_()
    built = wbgen.build(problem, out=tmp_path)
    imported = wbgen.Solver._from_package(built._binaries.package / "__init__.py")
    for each in built, pickle.loads(pickle.dumps(built)), imported:
        run = each.solve(4, times=3)
        assert run.t.tolist() == [0, 1, 2, 3]
        close(run.mass, [0, 6, 6, 9])
    assert built.solve(4, start="2024-05-01 02:00", time_unit="min").t[-1] == 60
    with pytest.raises(ProblemError, match="before the start"):
        Problem(u, start=MAY, t_end="2023-10-12")


def test_what_was_stored_with_dates_opens(tmp_path):
    """The fixtures are never written anew."""
    shutil.copytree(FIXTURES / "package_format_2", tmp_path / "stored")
    run = wbgen.Solver._from_package(tmp_path / "stored" / "__init__.py").solve(4, times=3)
    assert run.t.tolist() == [0, 1, 2, 3]
    close(run.mass, [0, 6, 6, 9])
    problem = pickle.loads((FIXTURES / "pickles_2" / "problem.pickle").read_bytes())
    assert problem == storm() and problem.source.start == RAIN.start


def test_dates_on_the_command_line(tmp_path):
    spec = tmp_path / "basin.py"
    spec.write_text(f"from wbgen import Problem\nproblem = Problem('u**2/2', **{BASIN})")
    clock = ["--start", "2024-05-01", "--time-unit", "h", "--out", str(tmp_path / "run.npz")]
    assert main(["run", str(spec), "--times", "0.5,90min,2024-05-01 06:00", "--t-end", "2024-05-02", *clock]) == 0
    assert wbgen.load(tmp_path / "run.npz").t.tolist() == [0.5, 1.5, 6, 24]
