"""Table.read gives the clean file's result, or names the row and the cause."""

import sys
from datetime import datetime, time, timedelta

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wbgen import ProblemError, Table

CLEAN = Table([0, 60, 120], [1.5, -2.25, 1234])


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return Table.read(path, **options)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "t,q\n0,1.5\n60,-2.25\n120,1234\n",
        "0,1.5\r60,-2.25\r120,1234",
        "t;q\r\n0;1,5\r\n60;-2,25\r\n120;1.234,0\r\n",
        "t\tq\n0\t1,5\n60\t-2,25\n120\t1\u00a0234\n",
        "t\t\tq\n0\t\t1.5\n60\t-2.25\n120\t1234\n",
        "0\t1.5\n60 -2.25\n120\t1234\n",
        "time (s)  flow (m3/s)\n  0   1.5\n 60  -2.25\n120  1234\n",
        "0 1,5\n60 -2,25\n120 1234\n",
        "0 , 1.5\n60 , \u22122.25\n120 , 1.234D+03\n",
        't,q\n"0","1,5"\n"60","-2,25"\n"120","1234"\n',
        't,q\n0,1.5\n60,(2.25)\n120,"1,234"\n',
        "sep=;\nt;q\n0;1.5\n60;-2.25\n120;1234\n",
        "| t | q |\n|---|---|\n| 0 | 1.5 |\n| 60 | -2.25 |\n| 120 | 1234 |\n",
        "Gauge 12, March 2024\nStation,4711\nDate,2024-03-01\n\nt,q\ns,m3/s\n0,1.5\n60,-2.25\n120,1234\n",
        "From;2024-03-01;10:00\nTo;2024-03-01;10:02\nt;q\n0;1,5\n60;-2,25\n120;1234\n",
        "Gauge 12 of 2024\n0 1.5\n60 -2.25\n120 1234\n",
        '# a 5" pipe\n0,1.5 # checked\n\n,\n% 30,7\n60,-2.25\n120,1234\n# end\n',
        "t,q\n,-\n0,1.5\nt,q\n60,-2.25\n120,1234\nTotal,1233.25\nSource: river office\n3 rows\n",
        "t,2023,2024\n0,1.5,7\n60,-2.25,8\n120,1234,9\n",
        ",t,q\n0,0,1.5\n1,60,-2.25\n2,120,1234\n",
        '"t" "q"\n"1" 0 1.5\n"2" 60 -2.25\n"3" 120 1234\n',
        ";;t;q;\n;;0;1,5;\n;;60;-2,25;\n;;120;1234;\n",
        't,q,note\n0,1.5,"wet;\nwindy"\n60,-2.25\n120,1234,ok\n',
        "t,q\n0 s,1.5 m3/s\n60 s,-2.25 m3/s\n120 s,1234 m3/s\n",
        "Date;Time;q\n31.12.2023;23:59;1,5\n01.01.2024;00:00;-2,25\n01.01.2024;00:01;1234\n",
        "time q\n2024-03-01 10:00 1.5\n2024-03-01 10:01 -2.25\n2024-03-01 10:02 1234\n",
        "3/1/2024 11:59 AM 1.5\n3/1/2024 12:00 PM -2.25\n3/1/2024 12:01 PM 1234\n",
        "1 Mar 2024 10:00   1.5\n1 Mar 2024 10:01   -2.25\n1 Mar 2024 10:02   1234\n",
    ],
)
def test_forms_of_one_table(read, text):
    assert read(text) == CLEAN


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings(read, encoding):
    text = "Zeit;Höhe (m³)\n0;1,5\n60;-2,25\n120;1234\n"
    assert read(text.encode(encoding), columns=("Zeit", "Höhe (m³)")) == CLEAN


def test_columns_by_name_or_place(read):
    text = "Flow (m3/s),site,Time\n1.5,a,0\n-2.25,b,60\n1234,c,120\n"
    for columns in ((2, 0), (-1, 0), ("time", "flow"), ["Time", 0]):
        assert read(text, columns=columns) == CLEAN
    assert read("# q t\n1.5 0\n-2.25 60\n1234 120\n", columns=("t", "q")) == CLEAN
    with pytest.raises(ProblemError, match="Did you mean 'Time'"):
        read(text, columns=("Tiem", 0))


@pytest.mark.parametrize(
    ("stamps", "seconds"),
    [
        (("2024-02-28", "2024-03-01"), [172800]),
        (("2024-01", "2024-02"), [31 * 86400]),
        (("2024-03-31T01:30:00+01:00", "2024-03-31T03:30:00+02:00"), [3600]),
        (("2024-03-31 01:30 GMT+1", "2024-03-31 03:30 GMT+2"), [3600]),
        (("2024-01-01 01:00 CET", "2024-01-01 02:00 CET"), [3600]),
        (("2024-01-01T00:00:00.25Z", "2024-01-01T00:00:01Z"), [0.75]),
        (("2024-01-01 23:00", "2024-01-01 24:00", "2024-01-02 01:00"), [3600, 7200]),
        (("12/01/2024", "13/01/2024"), [86400]),
        (("1/12/24", "1/13/24"), [86400]),
        (("01.02.2024", "02.02.2024"), [86400]),
        (("31-Jan-24", "01-Feb-24"), [86400]),
        (("January 31, 2024", "February 1, 2024"), [86400]),
        (("23:30", "23:45", "00:00", "0:15"), [900, 1800, 2700]),
        (("11:30 PM", "12:30 AM", "1:30 AM"), [3600, 7200]),
        (("0:00:00", "25:00:00,5"), [90000.5]),
        (("59:58.5", "59:59.0"), [0.5]),
    ],
)
def test_times_are_seconds_from_the_first_row(read, stamps, seconds):
    assert read("".join(f"{stamp};1\n" for stamp in stamps)).points.tolist() == [0, *seconds]


@pytest.mark.parametrize(
    ("text", "cause", "options", "points", "values"),
    [
        ("0;1,200\n1;950\n", "row 1.*decimal=", {"decimal": ","}, [0, 1], [1.2, 950]),
        ("0;1,200\n1;950\n", "row 1.*decimal=", {"decimal": "."}, [0, 1], [1200, 950]),
        ("0\t950\n1\t1.200\n", "row 2.*decimal=", {"decimal": ","}, [0, 1], [950, 1200]),
        ("01/02/2024,1\n02/02/2024,2\n", "row 2.*dayfirst=", {"dayfirst": True}, [0, 86400], [1, 2]),
        ("01/02/2024,1\n02/02/2024,2\n", "row 2.*dayfirst=", {"dayfirst": False}, [0, 2678400], [1, 2]),
        ("20240131,1\n20240201,2\n", "row 1.*dates=", {"dates": True}, [0, 86400], [1, 2]),
        ("date,q\n45352,1\n45352.5,2\n", "row 2.*dates=", {"dates": True}, [0, 43200], [1, 2]),
        ("time,q\n36000,1\n36060,2\n", "row 2.*dates=", {"dates": False}, [36000, 36060], [1, 2]),
        ("1 200,5\n2 300,5\n", "row 1.*delimiter=", {"delimiter": " "}, [1, 2], [200.5, 300.5]),
        ("t,q\n0,1\n1,\n2,3\n", "row 3.*gap", {"skip_gaps": True}, [0, 2], [1, 3]),
        ("t,q\n0,1\n1,-9999\n2,3\n", "row 3.*gap", {"skip_gaps": True}, [0, 2], [1, 3]),
        ("0:00\t1\n1:00\tNaN\n2:00\t3\n", "row 2.*gap", {"skip_gaps": True}, [0, 7200], [1, 3]),
        ("51.2,7.1\nt,q\n0,1\n1,2\n", "row 1.*skip=1", {"skip": 1}, [0, 1], [1, 2]),
    ],
)
def test_a_keyword_settles_what_is_ambiguous(read, text, cause, options, points, values):
    with pytest.raises(ProblemError, match=cause):
        read(text)
    assert read(text, **options) == Table(points, values)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("t,q\n0,\n1,2\n2,3\n", "row 2 has a gap"),
        ("0,n/a\n1,2\n2,3\n", "row 1 has a gap"),
        ("t,q\n0,1\n1,2\n2\n", "row 4 has a gap"),
        ("t,q\n0,1\n#N/A,2\n2,3\n", "row 3 has a gap"),
        ("t,q\n0,1\n1,2\n,3\n", "row 4 has a gap"),
        ("t,q\n0,1\nsensor off\n2,3\n3,4\n", "row 2 looks like data"),
        ("t,q\n0,1\n1,2\nsensor off\n3,4\n", "row 4.*not a number"),
        ("O,1\n1,2\n2,3\n", "row 1.*not a number"),
        ("t,q\nstart,1\n1,2\n2,3\n", "row 2.*not a number"),
        ("t,q\n0,1\n1,2\nlater,3\n", "row 4.*not a number"),
        ("t,q\n0,1\n1,<0.5\n2,3\n", "row 3.*not a number"),
        ("t,q\n0,1\n1,2k\n2,3\n", "row 3.*not a plain number"),
        ("t,q\n0,1\n\n2,2\n1,3\n", "row 5.*not sorted"),
        ("t,q\n0,1\n1,2\n1,3\n", "row 4.*repeated from row 3"),
        ("10:00,1\n11:00,2\n10:30,3\n", "row 3.*not sorted"),
        ("t,q\n0,1,5\n1,2,5\n", "row 2 has 3 cells"),
        ("0,1.5\n1,1,234.5\n2,3.5\n", "row 2 has 3 cells"),
        ("0 1 5\n1 6\n2 3 7\n", "row 2 has 2 cells"),
        ("0;1,5\n1;2.5\n", "row 2.*decimal point.*row 1.*decimal comma"),
        ('0,1,a\n1,2,"b\n2,3,c\n3,4,d\n', "row 2.*quotation"),
        ("2024-02-28,1\n2024-02-30,2\n", "row 2.*not a date"),
        ("2024-01-01 00:00Z,1\n2024-01-01 01:00,2\n", "row 2.*time zone"),
        ("2024-03-31 01:00 IST,1\n2024-03-31 03:00 IDT,2\n", "row 2.*time zone"),
        ("28 Feb,1\n1 Mar,2\n", "row 2.*no year"),
        ("0,1\n1,1e999\n", "row 2.*too large"),
        ("1\n2\n3\n", "two columns"),
        ("", "no rows"),
        (b"\x1f\x8b\x08\0\0\0\0\0" + bytes(range(256)), "cannot be unpacked"),
        (b"\x89HDF\r\n\x1a\n" + bytes(range(256)), "neither text.*Table.of"),
        ('{"t": [0, 1],\n "q": [1, 2]}', "Table.of"),
        ("x,z,note\nabout 0,1,weir\n1,2,\n2,3,\n3,4,ford\n", "row 2.*not a number"),
        ("x,z\n#DIV/0!,1\n1,2\n2,3\n", "row 2 has a gap"),
        ("t;q\n0;1\n;2\n2;3\n", "row 3 has a gap"),
        ("x,z\n0,1\n1,2\n1,3\n1,4\n2,5\n", "row 5.*repeated from row 3"),
        ("2024-05-01,1\n2024-05-02,2\n2024-05-02,3\n2024-05-03,4\n", "row 3.*repeated from row 2"),
        ("06:00,1\n07:00,2\n07:00,3\n08:00,4\n", "row 3.*repeated from row 2"),
        ("year,q\n2020,1\n2021,2\n2021,3\n2022,4\n", "row 4.*repeated.*columns="),
        ("23:00,1\n01:00,2\n", "row 2.*add the dates"),
        ("q,date\n3,2024-05-01\n1,2024-05-02\n2,2024-05-03\n", "row 2.*columns="),
        ("29/01/23,1\n30/01/23,2\n32/01/23,3\n", "row 3.*not a date"),
        ("t,q\n1,1,5\n2,2,5\n3,4,25\n", "row 2 has 3 cells"),
        (b"\xd0\xcf\x11\xe0", r"\.xls"),
        (b"PK\x03\x04broken", "not a readable workbook"),
    ],
)
def test_faults_are_named(read, text, cause):
    with pytest.raises(ProblemError, match=f"data.csv: .*{cause}"):
        read(text)


@pytest.mark.parametrize(
    "options",
    [
        {"columns": "tq"},
        {"columns": (0, 5)},
        {"columns": (1, 1)},
        {"decimal": ";"},
        {"encoding": "nope"},
        {"skip": -1},
        {"columns": ((), 1)},
        {"date_format": "%Q"},
        {"date_format": "YYYY-MM-DD"},
        {"missing": [None]},
        {"fill": float("nan")},
        {"fill": 0, "skip_gaps": True},
    ],
)
def test_bad_options(read, options):
    with pytest.raises(ProblemError, match="column|decimal|encoding|skip|date_format|missing|fill"):
        read("0,1\n1,2\n", **options)


def test_missing_file(tmp_path):
    with pytest.raises(ProblemError, match="Cannot read.*none.csv"):
        Table.read(tmp_path / "none.csv")


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path / "data.xlsx")
    return path / "data.xlsx"


@pytest.mark.parametrize(
    "points",
    [
        [0, 60, 120],
        [datetime(2024, 2, 29, 23, 59), datetime(2024, 3, 1), datetime(2024, 3, 1, 0, 1)],
        [time(8, 59), time(9), time(9, 1)],
        [timedelta(minutes=minutes) for minutes in (1439, 1440, 1441)],
    ],
)
def test_workbook(tmp_path, points):
    rows = [(None, point, value) for point, value in zip(points, [1.5, "-2,25", 1234], strict=True)]
    path = workbook(tmp_path, notes=[["Made in", 2024]], data=[[None, "Gauge 5"], [], [None, "t", "q"], *rows])
    assert Table.read(path) == Table.read(path, ("t", "q")) == CLEAN


def test_workbook_with_two_tables(tmp_path, monkeypatch):
    path = workbook(tmp_path, north=[[0, 1], [1, 2]], south=[[0, 3], [1, 4.125]])
    with pytest.raises(ProblemError, match="sheet='north'"):
        Table.read(path)
    assert Table.read(path, sheet="south") == Table([0, 1], [3, 4.125])
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ProblemError, match="pip install openpyxl"):
        Table.read(path)


CELLS = [
    "",
    "0",
    "1",
    "2,5",
    "3.5",
    "t",
    "NA",
    "12:00",
    "2024-01-01",
    "1/2/24",
    "1 Mar",
    '"',
    "# x",
    "-",
    "1e3",
]


@settings(deadline=None, max_examples=300)
@given(st.lists(st.lists(st.sampled_from(CELLS), max_size=4), max_size=5), st.sampled_from(",; \t"))
def test_any_text_gives_a_table_or_a_message_with_the_cause(tmp_path_factory, rows, delimiter):
    path = tmp_path_factory.getbasetemp() / "jumble.csv"
    path.write_text("\n".join(delimiter.join(row) for row in rows))
    try:
        assert 2 <= len(Table.read(path).points) <= len(rows)
    except ProblemError as error:
        assert "jumble.csv" in str(error) or "2 or more points" in str(error)
