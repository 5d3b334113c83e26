"""Table as a function, and the data that it refuses."""

import pickle

import numpy as np
import pytest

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
        (([0, 2, 1], [1, 2, 3]), "not sorted"),
        (([0, 1], [1, np.nan]), r"gap: values\[1\]"),
        (([0, 1], np.ma.array([1, 2], mask=[0, 1])), r"gap: values\[1\]"),
        (([0, 1], [1, 2j]), "real numbers"),
        (("flow.csv", [1]), "Table.read"),
        (([[0, 1]], [[1, 2]]), "shape"),
        ((np.array(["2024-01-01", "2024-01-02"], "datetime64[D]"), [1, 2]), "dates"),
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
