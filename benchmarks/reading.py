"""`Table.read` against `pandas.read_csv`, which is told the file's form and parses the same dates."""

import tempfile
from pathlib import Path

import numpy as np
import pandas

from wbgen import Table

from .measure import best_times, milliseconds, pin_to_one_core, print_table

# The dates' format, the delimiter, the decimal mark, and how many columns of values the file has.
FORMS = {
    "2024-05-01 13:15:00,1.25": ("%Y-%m-%d %H:%M:%S", ",", ".", 1),
    "the same, with 10 columns of values": ("%Y-%m-%d %H:%M:%S", ",", ".", 10),
    "2024-05-01T13:15:00 1.25": ("%Y-%m-%dT%H:%M:%S", " ", ".", 1),
    "01.05.2024 13:15;1,25": ("%d.%m.%Y %H:%M", ";", ",", 1),
    "05/01/2024 01:15 PM,1.25": ("%m/%d/%Y %I:%M %p", ",", ".", 1),
}


def measure(path: Path, name: str, rows: int, repeats: int) -> list[str]:
    date_format, delimiter, decimal, columns = FORMS[name]
    dates = pandas.date_range("2015-01-01", periods=rows, freq="15min", name="time")
    values = np.random.default_rng(0).lognormal(3, 1.5, (rows, columns)).round(2)
    frame = pandas.DataFrame(values, dates).add_prefix("q")
    frame.to_csv(path, sep=delimiter, decimal=decimal, date_format=date_format)

    def with_pandas() -> pandas.Series:
        options = {"sep": delimiter, "decimal": decimal, "date_format": date_format}
        return pandas.read_csv(path, usecols=[0, 1], index_col=0, parse_dates=True, **options)["q0"]

    assert Table.read(path) == Table.of(frame["q0"]) and with_pandas().index.equals(dates)
    ours, theirs = best_times([lambda: Table.read(path), with_pandas], repeats)
    return [name, milliseconds(ours), milliseconds(theirs), f"{ours / theirs:.1f}"]


def run(quick: bool) -> None:
    pin_to_one_core()
    rows = 30_000 if quick else 300_000
    with tempfile.TemporaryDirectory() as folder:
        print_table(
            f"Reading {rows:,} dated rows",
            ["Rows like", "wbgen (ms)", f"pandas {pandas.__version__} (ms)", "Ratio"],
            (measure(Path(folder, "flow.csv"), name, rows, 3) for name in FORMS),
        )
