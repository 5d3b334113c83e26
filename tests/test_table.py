"""Table as a function, and the data that it refuses."""

import pickle
from datetime import UTC, date, datetime, time, timedelta

import numpy as np
import pandas
import pytest
import xarray
from hypothesis import given, settings
from hypothesis import strategies as st

from wbgen import ProblemError, Table


def test_linear_and_step_values():
    at = [0, 0.5, 1, 2, 3]
    assert Table([0, 1, 3], [2, 4, 0])(at).tolist() == [2, 3, 4, 2, 0]
    assert Table([0, 1, 3], [2, 4, 0], kind="step")(at).tolist() == [2, 2, 4, 4, 0]
    assert Table([0, 1], [2, 4])(0.25) == 2.5


def test_a_table_cannot_change_even_after_pickling():
    points = np.array([0.0, 1.0])
    table = Table(points, [2, 3], "step")
    points[1] = 9
    copy = pickle.loads(pickle.dumps(table))
    assert copy == table == Table([0, 1], [2, 3], "step") != Table([0, 1], [2, 3])
    assert hash(copy) == hash(table)
    with pytest.raises(ValueError, match="read-only"):
        copy.values[0] = 1
    with pytest.raises(AttributeError):
        table.kind = "linear"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([0, 1], [1]), "2 points but 1 values"),
        (([0], [1]), "2 or more"),
        (([0, 1, 1], [1, 2, 3]), r"repeated, at points\[2\]"),
        (([0, 1, 1, 1, 2], [1, 2, 3, 4, 5]), r"repeated, at points\[3\]"),
        (([0, 1, 1, 2], [1, 2, 3, 4], "step"), "repeated"),
        (([0], [1], "total"), "2 or more"),
        (([0, 2, 1], [1, 2, 3]), "not sorted"),
        (([0, 1], [1, np.nan]), r"gap: values\[1\]"),
        (([0, 1], np.ma.array([1, 2], mask=[0, 1])), r"gap: values\[1\]"),
        (([0, 1], [1, 2j]), "real numbers"),
        (("flow.csv", [1]), "Table.read"),
        (([[0, 1]], [[1, 2]]), "shape"),
        ((np.array(["2024-01-01", "2024-01-02"], "datetime64[D]"), [1, 2]), "dates.*Table.of"),
        (([0, 1], [1, 2], "cubic"), "cubic"),
    ],
)
def test_bad_data_are_refused(arguments, cause):
    with pytest.raises(ProblemError, match=cause):
        Table(*arguments)


def test_cover():
    table = Table([0, 0.3], [1, 2])
    table._require_cover(0, 0.1 + 0.2, "left")
    Table([0, 0.3], [1, 2], "step")._require_cover(0, 100, "left")
    for low, high in ((0, 0.31), (-0.01, 0.3)):
        with pytest.raises(ProblemError, match="left covers 0 to 0.3"):
            table._require_cover(low, high, "left")


def test_the_last_step_of_a_file_lasts_one_interval(tmp_path):
    (tmp_path / "rain.csv").write_text("0,1\n10,3\n20,2\n")
    table = pickle.loads(pickle.dumps(Table.read(tmp_path / "rain.csv", kind="step")))
    table._require_cover(0, 30, "source")
    with pytest.raises(ProblemError, match="covers 0 to 30"):
        table._require_cover(0, 31, "source")


def test_a_point_given_twice_is_a_jump():
    assert Table([0, 1, 1, 2], [0, 2, 6, 4])([0.5, 1, 1.5]).tolist() == [1, 6, 5]


def test_a_total_is_the_rate_in_the_interval_before_each_point():
    rain = Table([2, 4, 8], [6, 0, 2], "total")
    assert rain([-0.1, 0, 1, 2, 3, 5, 8, 8.1]).tolist() == [0, 3, 3, 3, 0, 0.5, 0.5, 0]
    rain._require_cover(0, 8, "source")
    with pytest.raises(ProblemError, match="covers 0 to 8"):
        rain._require_cover(0, 9, "source")


@settings(deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.integers(1, 9), st.floats(0, 1e3)), min_size=2, max_size=8))
def test_a_total_keeps_its_sum(rows):
    steps, amounts = zip(*rows, strict=True)
    rates = Table(np.cumsum(steps), amounts, "total")(np.arange(-20, 100) + 0.5)
    assert rates.sum() == pytest.approx(sum(amounts), rel=1e-13, abs=1e-300)


HOURS = pandas.date_range("2024-03-31", periods=3, freq="h")


@pytest.mark.parametrize(
    ("index", "points", "start"),
    [
        ([0.5, 2, 3], [0.5, 2, 3], None),
        (None, [0, 1, 2], None),
        (HOURS, [0, 3600, 7200], datetime(2024, 3, 31)),
        (HOURS.as_unit("s"), [0, 3600, 7200], datetime(2024, 3, 31)),
        (HOURS.tz_localize("UTC").tz_convert("Europe/Paris"), [0, 3600, 7200], datetime(2024, 3, 31, tzinfo=UTC)),
        ([date(2024, 2, day) for day in (1, 2, 4)], [0, 86400, 259200], datetime(2024, 2, 1)),
        (pandas.period_range("2024-01", periods=3, freq="M"), [0, 31 * 86400, 60 * 86400], datetime(2024, 1, 1)),
        (pandas.to_timedelta([10, 20, 45], unit="min"), [600, 1200, 2700], None),
        ([time(6), time(6, 30), time(8)], [0, 1800, 7200], None),
    ],
)
def test_of_a_series_or_an_array(index, points, start):
    series = pandas.Series([4, 5, 7], index)
    for data in series, series.iloc[::-1], series.astype("Int64"), xarray.DataArray(series):
        table = Table.of(data)
        assert table == Table(points, [4, 5, 7]) and table.start == start


def test_the_totals_of_periods_fall_within_them():
    rain = Table.of(pandas.Series([31, 58], pandas.period_range("2024-01", periods=2, freq="M")), "total")
    assert rain.start == datetime(2024, 1, 1)
    np.testing.assert_allclose(86400 * rain(86400 * np.array([0.5, 30.5, 31.5, 59.5])), [1, 1, 2, 2], rtol=1e-14)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (pandas.Series([1, np.nan, 2], HOURS), "gap at 2024-03-31 01:00.*dropna"),
        (pandas.Series([1, 2, 3], HOURS[[0, 1, 1]]), "repeats a time"),
        (pandas.Series([1, 2, 3], [0, 2, 1]), "sort_index"),
        (pandas.Series([1, 2], [HOURS[0], pandas.NaT]), "index has a gap"),
        (pandas.Series([1, 2], [datetime(2024, 1, 1), datetime(2024, 1, 2, tzinfo=UTC)]), "time zone"),
        (pandas.Series([1, 2], ["2024-01-01", "2024-01-02"]), "to_datetime"),
        (pandas.Series(["a", "b"]), "real numbers"),
        (pandas.Series(HOURS), "real numbers"),
        (pandas.Series([], dtype=float), "empty"),
        (pandas.DataFrame({"q": [1, 2]}), "one column"),
        (xarray.DataArray(np.ones((2, 2))), "one dimension"),
        (xarray.DataArray([1, 2]), "coordinate"),
        (xarray.DataArray([1, 2], {"t": xarray.date_range("2024", periods=2, calendar="noleap")}), "calendar"),
    ],
)
def test_what_table_of_refuses(data, cause):
    with pytest.raises(ProblemError, match=cause):
        Table.of(data)


def test_arithmetic_converts_only_the_values():
    table = Table.of(pandas.Series([1, 2, 4], HOURS), "step")
    for converted, values in (
        (table * 2, [2, 4, 8]),
        (np.float64(2) * table, [2, 4, 8]),
        (table / 4, [0.25, 0.5, 1]),
        (4 / table, [4, 2, 1]),
        (table + 1, [2, 3, 5]),
        (1 + table, [2, 3, 5]),
        (table - 1, [0, 1, 3]),
        (1 - table, [0, -1, -3]),
        (-table, [-1, -2, -4]),
    ):
        copy = pickle.loads(pickle.dumps(converted))
        assert copy == Table([0, 3600, 7200], values, "step") and copy.start == datetime(2024, 3, 31)
        with pytest.raises(ProblemError, match="covers 0 to 10800"):
            copy._require_cover(0, 10801, "left")
    with pytest.raises(ProblemError, match="division by 0"):
        table / 0
    with pytest.raises(ProblemError, match="Two Tables"):
        table + table
    with pytest.raises(TypeError):
        table * "2"


def test_tables_of_different_dates_differ():
    assert Table.of(pandas.Series(1, HOURS)) != Table.of(pandas.Series(1, HOURS + timedelta(days=1)))
