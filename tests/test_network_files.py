"""A network's result in files, by link, and in a notebook."""

import csv
import dataclasses
import pickle
from datetime import datetime

import numpy as np
import pytest
import xarray
from made_up import made_up

import wbgen
from wbgen import Link, Network, ProblemError
from wbgen.data.clock import Clock

NAMES = ["007", "90071992547409931", 'Bach, "groß"', "=1+2", "-5", "@a", " +b", "'c", "two\nlines", "<b>$x^$</b>"]
CHAIN = Network({name: Link(f"={place}", f"={place + 1}", 1 + place) for place, name in enumerate(NAMES)})
RESULT = made_up(CHAIN, cells=np.arange(1, len(NAMES) + 1))


def everything(result):
    return {**result.__getstate__(), "_gauges": vars(result._gauges)}


def read_csv(path):
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_a_link_is_a_solution():
    third, last = RESULT[NAMES[2]], RESULT[NAMES[-1]]
    assert third.edges.tolist() == [0, 1, 2, 3] and np.array_equal(third.u, RESULT._u[:, 3:6])
    assert np.array_equal(third.inflow, np.column_stack([RESULT._entered[:, 2], -RESULT.passed[:, 2]]))
    assert third.gauges is None and np.array_equal(last.gauges.passed, RESULT._gauges.passed)
    assert (third._record["parameters"]["v"], last._record["parameters"]["v"]) == (2, 3)
    assert np.array_equal(RESULT["007"].queue[:, 0], RESULT.queue["=0"]) and not third.queue.any()
    assert list(RESULT) == NAMES and 90071992547409931 in RESULT and 7 not in RESULT
    with pytest.raises(ProblemError, match="link '7', which the network lacks"):
        RESULT[7]


@pytest.mark.parametrize("suffix", [".npz", ".nc"])
def test_a_file_keeps_everything(tmp_path, suffix):
    RESULT.save(tmp_path / f"a{suffix}")
    np.testing.assert_equal(everything(wbgen.load(tmp_path / f"a{suffix}")), everything(RESULT))


@pytest.mark.parametrize("suffix", [".npz", ".nc"])
def test_a_bare_result_of_one_cell_and_one_output(tmp_path, suffix):
    bare = {"queue": {}, "_parameters": {}, "_link_records": {}, "_gauges": None, "_gauge_links": np.zeros(0, int)}
    result = made_up(Network({"7": Link(1, 1, 2)}), 1, 1, **bare)
    result.save(tmp_path / f"a{suffix}")
    np.testing.assert_equal(wbgen.load(tmp_path / f"a{suffix}").__getstate__(), result.__getstate__())


def test_a_pickle_keeps_everything():
    np.testing.assert_equal(everything(pickle.loads(pickle.dumps(RESULT))), everything(RESULT))


def test_xarray_sees_links_and_dates(tmp_path):
    clock = Clock(datetime(2024, 5, 1, 6), "h").to_json()
    result = dataclasses.replace(RESULT, _record={**RESULT._record, "clock": clock})
    result.save(tmp_path / "a.nc")
    dataset = xarray.load_dataset(tmp_path / "a.nc")
    xarray.testing.assert_identical(dataset, result.to_xarray())
    assert dataset["flux"].sel(link="-5", t="2024-05-01 07:00") == result.flux[2, 4]
    assert np.array_equal(wbgen.load(tmp_path / "a.nc").dates, result.dates)


@pytest.mark.parametrize("kept", [slice(1, 3), 2])
def test_a_file_that_xarray_cut_in_time_drops_the_last_state(tmp_path, kept):
    RESULT.to_xarray().isel(t=kept).transpose().to_netcdf(tmp_path / "a.nc")
    cut = wbgen.load(tmp_path / "a.nc")
    assert np.array_equal(cut["-5"].u, np.atleast_2d(RESULT["-5"].u[kept])) and not cut._state
    assert np.array_equal(cut.queue["=0"], np.atleast_1d(RESULT.queue["=0"][kept]))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda dataset: dataset.isel(link=slice(3)), "links no longer match its cells"),
        (lambda dataset: dataset.sortby("link"), "links no longer match its cells"),
        (lambda dataset: dataset.isel(cell=slice(None, None, -1)), "links no longer match its cells"),
        (lambda dataset: dataset.isel(t=[1, 0]), "times do not rise"),
        (lambda dataset: dataset.drop_vars("passed"), "lacks 'passed'"),
        (lambda dataset: dataset.assign_attrs(format_version=99), "format version 99.*Upgrade"),
    ],
)
def test_a_file_that_makes_no_sense_is_refused(tmp_path, change, message):
    change(RESULT.to_xarray()).to_netcdf(tmp_path / "a.nc")
    with pytest.raises(ProblemError, match=message):
        wbgen.load(tmp_path / "a.nc")


def test_csv_has_every_digit_and_no_formula(tmp_path):
    RESULT.save(tmp_path / "a.csv")
    links, cells, queues, gauges = (read_csv(tmp_path / f"a{end}.csv") for end in ("", "-cells", "-queues", "-gauges"))
    assert [row["link"].removeprefix("'") for row in links] == NAMES * len(RESULT.t)
    assert not any(row["link"].strip().startswith(tuple("=+-@")) for row in links + cells + gauges)
    assert (tmp_path / "a.csv").read_text("utf-8").startswith('\ufefflink,t,flux,passed,mass\n"007",0.0,')
    assert [float(row["passed"]) for row in links] == RESULT.passed.ravel().tolist()
    of_one = [row for row in cells if row["link"] == NAMES[2]]
    assert [float(row["u"]) for row in of_one] == RESULT[NAMES[2]].u.ravel().tolist()
    assert [(row["t"], row["x"]) for row in of_one[2:4]] == [("0.0", "2.5"), ("0.5", "0.5")]
    assert [(row["node"], float(row["queue"])) for row in queues] == [("'=0", value) for value in RESULT.queue["=0"]]
    assert [float(row["flux"]) for row in gauges] == RESULT._gauges.flux.ravel().tolist()


def test_a_notebook_shows_names_as_text():
    html = RESULT._repr_html_()
    assert "&lt;b&gt;$x^$&lt;/b&gt;" in html and "<b>" not in html and "mathjax_ignore" in html
    assert "v = 2 (3 on some links)" in html and "image/png" in html
