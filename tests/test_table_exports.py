"""Table.read on the forms in which loggers, agencies and other programs export their records."""

import bz2
import gzip
import io
import lzma
import subprocess
import sys
import zipfile
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import openpyxl
import pandas
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wbgen import ProblemError, Table
from wbgen.reading import files
from wbgen.reading.names import read_named_columns

HOUR, DAY = 3600, 86400
pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "data.txt"


@pytest.fixture
def read(path):
    def read(text, *arguments, **options):
        path.write_text(text)
        return Table.read(path, *arguments, **options)

    return read


@pytest.mark.parametrize(
    "text",
    [
        '"t"\t"q"\n"1"\t5\t7.5\n"2"\t15\t2.5\n"3"\t40\t4\n',
        '"t" "q"\n"2" 5 7.5\n"7" 15 2.5\n"4" 40 4\n',
        '"t","q"\n"1",5,7.5\n"2",15,2.5\n"3",40,4\n',
        '"";"t";"q"\n"1";5;7,5\n"4";15;2,5\n"5";40;4\n',
        '"","t","q"\n"north",5,7.5\n"mid",15,2.5\n"south",40,4\n',
        "t q\n1 5 7.5\n2 15 2.5\n3 40 4\n",
        "t\tq\na\t5\t7.5\nb\t15\t2.5\nc\t40\t4\n",
        "    t    q\n0   5  7.5\n1  15  2.5\n2  40  4.0\n",
        ",t,q\n0,5.0,7.5\n3,15.0,2.5\n4,40.0,4\n",
        "Unnamed: 0,t,q\n9,5,7.5\n3,15,2.5\n4,40,4\n",
        "t,q\n-,-\n5,7.5\n15,2.5\n40,4\n",
        "Gauge at the weir\nt,q\n40,4\n15,2.5\n5,7.5\n",
        ";Gage 2\n;t q\n5 7.5\n;10 3\n15 2.5 ;peak\n40 4\n",
        "SGOF\n-- t q\n5 7.5 -- residual\n--  10 3\n15 2.5\n40 4 /\n",
        "! t q\n5 7.5\n15 2.5 ! peak\n40 4\n/\n",
    ],
)
def test_labels_comments_and_order(read, text):
    assert read(text) == read(text, ("t", "q")) == Table([5, 15, 40], [7.5, 2.5, 4])


def test_an_unnamed_first_column_may_be_the_points(read):
    assert read(",q,h\n0,7.5,1\n10,2.5,2\n20,4,3\n") == Table([0, 10, 20], [7.5, 2.5, 4])
    assert read("t,q\n0,7.5,9\n10,2.5,3\n20,4,5\n") == Table([0, 10, 20], [7.5, 2.5, 4])
    rising = ",q,h\n0,1.5,7\n10,2.5,3\n20,4,5\n"
    with pytest.raises(ProblemError, match=r"columns=\('', 'q'\) or columns=\(1, 2\)"):
        read(rising)
    assert read(rising, ("", "q")) == Table([0, 10, 20], [1.5, 2.5, 4])
    assert read(rising, (1, 2)) == Table([1.5, 2.5, 4], [7, 3, 5])
    with pytest.raises(ProblemError, match="label.*skip=1"):
        read("t q\n2 5 7.5\n4 15 2.5\n9 40 4\n", ("t", "q"))


@pytest.mark.parametrize(
    ("header", "form", "options"),
    [
        ("time,q", "%Y-%m-%d %H:%M,{}", {}),
        ("", "%Y-%m-%d %H:%M:%S,{}", {}),
        ('"time","q"', '"%Y-%m-%d %H:%M",{}', {}),
        ("time,q", "%m/%d/%Y %I:%M %p,{}", {}),
        ("time,q", "%Y%m%d %H:%M,{}", {}),
        ("time,q", "%Y%m%d%H%M,{}", {"dates": True}),
        ("time;q", "%Y%m%d%H;{}", {"dates": True}),
        ("time,q", "%y/%m/%d %H:%M,{}", {}),
        ("time,q", "%y.%m.%d %H:%M:%S,{}", {}),
        ("time,q", "%d.%m.%y %H.%M,{}", {}),
        ("time,q", '"%a, %d %b %Y %H:%M:%S",{}', {}),
        ("time\tq", "%d%b%Y %H%M\t{}", {}),
        ("", "%d. %m. %Y %H:%M {}", {}),
        ("", "%d %B %Y %H:%M {}", {}),
        ("", "%b %d, %Y %I:%M %p {}", {}),
        ("", "%Y-%m-%d %I%p {}", {}),
        ("Gauge at the weir", "%d.%m.%Y, %H:%M {}", {}),
        ("time,q", "%d%b%Y:%H:%M:%S,{}", {}),
        ("Date\tTime\tq", "%d%b%Y\t%H%M\t{}", {}),
        ("Date,Time,q", "%d%b%Y,%H%M,{}", {"columns": ("Date", "q")}),
        ("Time,Date,q", "%H:%M,%Y-%m-%d,{}", {"columns": ("Date", "q")}),
        ("Date Flow", "%d%b%Y %H%M {}", {}),
        ("", "%d%b%Y %H%M {}", {}),
        ("Datum;Zeit;q", "%d.%m.%Y;%H.%M;{}", {"columns": ("Datum", "q")}),
        ("date,site,time,q", "%Y-%m-%d,weir,%H:%M,{}", {"columns": ("date", "q")}),
        ("Y,M,D,hr,q", "%y,%m,%d,%H,{}", {}),
        ("date,hour,q", "%Y-%m-%d,%H,{}", {}),
        ("date,h,q", "%Y%m%d,%H,{}", {"columns": (("date", "h"), "q")}),
        ("site time q\n---- ---- ---", "A:1 %Y%m%d %H:%M {}", {"columns": ("time", "q")}),
        ("site time q", "A:1 %Y%m%d %H:%M {}", {"columns": (1, 3), "dates": True}),
        ("time h q", "%Y-%m-%d %H:%M 0.5 {}", {"columns": (0, 2)}),
        ("Year Mnth Day Hr q", "%Y %m %d %H\t{}", {}),
        ("Year Mnth Day Hr h q", "%Y %m %d %H\t0.5\t{}", {"columns": (("Year", "Mnth", "Day", "Hr"), "q")}),
        ("#YY MM DD hh mm q\n#yr mo dy hr mn m", "%Y %m %d %H %M {}", {"columns": (("YY", "MM", 2, 3, 4), "q")}),
        ("d,m,y,t,q", "%d,%m,%Y,%H:%M,{}", {"columns": (("y", "m", "d", "t"), "q")}),
        ("y,m,d,h,q", "%Y.0,%m.0,%d.0,%H.0,{}", {"columns": ((0, 1, 2, 3), 4)}),
        ("y,m,d,h,q", "%Y,%b,%d,%H,{}", {"columns": ((0, 1, 2, 3), 4)}),
        ("year,doy,hhmm,q", "%Y,%j,%H%M,{}", {"columns": ((0, 1, 2), 3)}),
        ("time,q", "%Y年%m月%d日 %H時,{}", {"date_format": "%Y年%m月%d日 %H時"}),
        ("time;q", "%a %b %d %H:%M:%S %Y;{}", {"date_format": "%a %b %d %H:%M:%S %Y"}),
        ("date time q", "%Y_%d_%m %H:%M {}", {"date_format": "%Y_%d_%m %H:%M"}),
        ("date,time,q", "%Y_%d_%m,%H:%M,{}", {"date_format": "%Y_%d_%m"}),
        ("d,y,h,q", "%j,%y,%H,{}", {"date_format": "%j %y %H", "columns": ((0, 1, 2), 3)}),
    ],
)
@pytest.mark.parametrize("step", [1, -1])
def test_forms_of_a_date(read, header, form, options, step):
    start, hours, values = datetime(2023, 6, 14, 22), [0, 1, 2, 15], [120, 135, 7, 90]
    rows = [(start + timedelta(hours=h)).strftime(form).format(q) for h, q in zip(hours, values, strict=True)]
    table = read("\n".join([header, *rows[::step]]), **options)
    assert table == Table(np.multiply(hours, HOUR), values) and table.start == start


@pytest.mark.parametrize(
    ("cells", "options", "start", "seconds"),
    [
        ("202311 202312 202401", {"dates": True}, datetime(2023, 11, 1), [30 * DAY, 61 * DAY]),
        ("240131 240201 240202", {"dates": True}, datetime(2024, 1, 31), [DAY, 2 * DAY]),
        ("310124 010224 020224", {"dates": True}, datetime(2024, 1, 31), [DAY, 2 * DAY]),
        ("31012024 01022024", {"dates": True}, datetime(2024, 1, 31), [DAY]),
        ("18991231 19000101", {"dates": True}, datetime(1899, 12, 31), [DAY]),
        ("2023365 2024001", {"dates": True}, datetime(2023, 12, 31), [DAY]),
        ("2023 2024 2025", {"dates": True}, datetime(2023, 1, 1), [365 * DAY, 731 * DAY]),
        ("45352 45352.5", {"dates": True}, datetime(2024, 3, 1), [DAY / 2]),
        ("1714521600 1714521660", {"dates": True}, datetime(2024, 5, 1, tzinfo=UTC), [60]),
        ("1714521600000 1714521660500", {"dates": True}, datetime(2024, 5, 1, tzinfo=UTC), [60.5]),
        ("Nov-23 Dec-23 Jan-24", {}, datetime(2023, 11, 1), [30 * DAY, 61 * DAY]),
        ("Jan-24 Feb-24 Mar-24", {}, datetime(2024, 1, 1), [31 * DAY, 60 * DAY]),
        ("Mar-21 Mar-22", {"date_format": "%b-%y"}, datetime(2021, 3, 1), [365 * DAY]),
        ("Mar-21 Mar-22", {"date_format": "%b-%d"}, None, [DAY]),
        ("Mar-30 Mar-31 Apr-01", {}, None, [DAY, 2 * DAY]),
        ("11/2023 12/2023", {}, datetime(2023, 11, 1), [30 * DAY]),
        ("01.01.21 01.01.22", {}, datetime(2021, 1, 1), [365 * DAY]),
        ("14.05.24 15.05.24", {}, datetime(2024, 5, 14), [DAY]),
        ("01/02/24 01/03/24", {"dayfirst": False}, datetime(2024, 1, 2), [DAY]),
        ("99/12/31 00/01/01", {}, datetime(1999, 12, 31), [DAY]),
        ("01/02/2024T10:00 01/02/2024T11:00", {}, None, [HOUR]),
        ("01/02/2024T10:00 01/02/2024T11:00", {"dayfirst": True}, datetime(2024, 2, 1, 10), [HOUR]),
        ("01Jan2000T2300 01Jan2000T2400 02Jan2000T0100", {}, datetime(2000, 1, 1, 23), [HOUR, 2 * HOUR]),
        ("0600 0730", {"date_format": "%H%M"}, None, [1.5 * HOUR]),
    ],
)
def test_short_dates(read, cells, options, start, seconds):
    table = read("date,q\n" + "".join(f"{cell},1\n" for cell in cells.split()), **options)
    assert (table.start, table.points.tolist()) == (start, [0, *seconds])


@pytest.mark.parametrize(
    ("cells", "options", "remedy"),
    [
        ("23.06.04 23.06.05 23.06.06", {}, "date_format="),
        ("24.01.01 24.02.01 24.03.01", {}, "date_format="),
        ("Mar-21 Mar-22 Mar-23", {}, "date_format="),
        ("201011 201012 201101", {}, "dates="),
        ("2023.25 2023.5", {"dates": True}, "date_format="),
        ("2024-05-01 2024-05-02", {"date_format": "%d.%m.%Y"}, "row 2.*date_format="),
    ],
)
def test_dates_that_need_a_keyword(read, cells, options, remedy):
    with pytest.raises(ProblemError, match=remedy):
        read("date,q\n" + "".join(f"{cell},1\n" for cell in cells.split()), **options)


@pytest.mark.parametrize(
    "stamps",
    [
        ("2024-03-10 01:45\tEST", "2024-03-10 03:00\tEDT", "2024-03-10 03:15\tEDT"),
        ("2024-11-03 01:45\tCDT", "2024-11-03 01:00\tCST", "2024-11-03 01:15\tCST"),
        ("2024-11-03 01:45\t-05:00", "2024-11-03 01:00\t-06:00", "2024-11-03 01:15\t-06:00"),
    ],
)
def test_a_zone_in_its_own_column(read, stamps):
    text = "# site\nagency\tdatetime\ttz_cd\tflow\tcode\n5s\t20d\t6s\t14n\t10s\n"
    text += "".join(f"USGS\t{stamp}\t{flow}\tP\n" for stamp, flow in zip(stamps, (3, "Ice", 5), strict=True))
    for table in read(text, ("datetime", "flow"), skip_gaps=True), read(text, (1, 3), skip=3, skip_gaps=True):
        assert table == Table([0, 1800], [3, 5]) and table.start.utcoffset() == timedelta(hours=-5)


@pytest.mark.parametrize(
    "form", ["{} -0330,{}", "{}-03:30,{}", "{} NST,{}", "{}-03:30 {}", "{} -0330 NST,{}", "{} -0330 {}", "{} NST {}"]
)
def test_a_zone_after_the_time(read, form):
    table = read("\n".join(form.format(f"2024-01-05 10:0{i}:00", 15 + i) for i in range(2)))
    assert table == Table([0, 60], [15, 16])
    assert table.start == datetime(2024, 1, 5, 10, tzinfo=timezone(timedelta(hours=-3.5)))


def test_a_zone_in_a_column_of_that_name(read):
    text = "time,q,time zone\n2024-03-10 01:45,1,{}\n2024-03-10 03:00,2,{}\n"
    assert read(text.format("EST", "EDT")) == read(text.format("-5", "-4")) == Table([0, 900], [1, 2])
    assert read(text.replace("time,", "time_utc,").format("-5", "-4")) == Table([0, 4500], [1, 2])
    with pytest.raises(ProblemError, match="time zone"):
        read(text.format("IST", "IDT"))
    with pytest.warns(UserWarning, match="tz_localize"):
        read(text.format("America/Toronto", "America/Toronto"))


def test_numbers_that_could_be_times_stay_values(read):
    for header in "", "date flow stage\n":
        assert read(header + "2024-05-01 1200 1.5\n2024-05-02 1330 2.5\n") == Table([0, DAY], [1200, 1330])
    assert read("date,time,n\n2024-05-01,1200,1\n2024-05-02,1330,2\n", ("date", "time"))(0) == 1200


def test_dates_without_a_year_have_no_start(read):
    table = read("Gauge at the weir\nDec 20 08:00;1\nDec 20 08:15;2\n")
    assert table == Table([0, 900], [1, 2]) and table.start is None


def test_durations_count_from_zero(read):
    assert read(",q\n0 days 12:00:00,1\n1 days 00:00:00.500000,2\n").points.tolist() == [DAY / 2, DAY + 0.5]
    assert read('t,q\n0:00:00,1\n"1 day, 1:00:00",2\n').points.tolist() == [0, DAY + HOUR]


def test_a_position_given_twice_is_a_jump(read):
    rows = ["0,2", "50,1.5", "50,1", "100,0.5"]
    assert read("\n".join(rows)) == read("\n".join(rows[::-1])) == Table([0, 50, 50, 100], [2, 1.5, 1, 0.5])
    with pytest.raises(ProblemError, match="row 3.*repeated"):
        read("\n".join(rows), kind="step")


@pytest.mark.parametrize("code", ["-7999", "-32768", "-3.4028235e+38", "9.96921e36", '"NAN"', "Eqp", "#DIV/0!"])
def test_gaps(read, code):
    text = f"x,z\n0,1.5\n1,{code}\n2,-3\n"
    with pytest.raises(ProblemError, match="row 3 has a gap.*skip_gaps.*fill"):
        read(text)
    assert read(text, skip_gaps=True) == Table([0, 2], [1.5, -3])
    assert read(text, fill=0) == Table([0, 1, 2], [1.5, 0, -3])


def test_a_code_is_a_value_among_others_of_its_size(read):
    assert read("0,-7000\n1,-7999\n2,9999\n3,8000\n", skip_gaps=True).values.tolist() == [-7000, -7999, 9999, 8000]


def test_a_likely_code_warns(read):
    with pytest.warns(UserWarning, match="row 2.*999.99.*gap") as caught:
        assert read("0,0.1\n1,999.99\n2,0.2\n")(1) == 999.99
    assert caught[0].filename == __file__
    assert read("0,0.1\n1,999.99\n2,0.2\n", skip_gaps=True) == Table([0, 2], [0.1, 0.2])


def test_codes_of_ones_own(read):
    text = "t;rain\n0;T\n1;-5,0\n2;0,25\n3;\n4;77\n"
    with pytest.raises(ProblemError, match="row 2.*missing="):
        read(text)
    assert read(text, missing=["T", -5, "77"], fill=0).values.tolist() == [0, 0, 0.25, 0, 0]
    assert read(text, missing="T", skip_gaps=True).points.tolist() == [1, 2, 4]


def test_a_flagged_value_warns(read):
    with pytest.warns(UserWarning, match="row 2.*flagged"):
        assert read("0,0.5\n1,0.12s\n2,0\n").values.tolist() == [0.5, 0.12, 0]


def test_a_point_beside_whole_numbers_may_group_thousands(read):
    text = "1\t12.251\n2\t13.375\n3\t985\n"
    with pytest.raises(ProblemError, match="row 1.*decimal="):
        read(text)
    assert read(text, decimal=",").values.tolist() == [12251, 13375, 985]
    assert read(text.replace("12.251", "0.251")).values.tolist() == [0.251, 13.375, 985]
    assert read(text.replace("\t", ",")).values.tolist() == [12.251, 13.375, 985]


def test_a_long_file_is_checked_to_its_end(read):
    rows = [f"{i},{i % 7}.5" for i in range(5000)]
    assert read("\n".join(["t,q", *rows[:3000], "t,q", *rows[3000:]])).values.sum() == sum(
        i % 7 + 0.5 for i in range(5000)
    )
    for fault, cause in (("3000,1,234.5", "3 cells"), ("3000,l.5", "not a number"), ("sensor off", "not a number")):
        with pytest.raises(ProblemError, match=f"row 3001.*{cause}"):
            read("\n".join([*rows[:3000], fault, *rows[3001:]]))
    assert read("\n".join([f"{i - 900}," for i in range(900)] + rows), fill=0).points[0] == -900


def zipped(content):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("data/flow.csv", content)
    return buffer.getvalue()


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress, zipped])
def test_compression_and_the_limit_on_size(path, monkeypatch, pack):
    monkeypatch.setattr(files, "MOST_BYTES", 10**6)
    path.write_bytes(pack(b"0,1\n1,2\n"))
    assert Table.read(path) == Table([0, 1], [1, 2])
    path.write_bytes(pack(b"0,1\n" * 300_000))
    with pytest.raises(ProblemError, match="the limit is 1 MB"):
        Table.read(path)


def test_the_real_limits(path):
    with path.open("wb") as file:
        file.truncate(files.MOST_BYTES + 1)
    with pytest.raises(ProblemError, match="the limit is 300 MB"):
        Table.read(path)
    path.write_bytes(gzip.compress(b"0\n" * (files.MOST_LINES + 1), 1))
    with pytest.raises(ProblemError, match="the limit is 10,000,000 lines"):
        Table.read(path)


def test_a_cut_archive_is_refused(path):
    path.write_bytes(gzip.compress("".join(f"{i},1\n" for i in range(999)).encode())[:-40])
    with pytest.raises(ProblemError, match="cannot be unpacked"):
        Table.read(path)


@settings(deadline=None, max_examples=60, derandomize=True)
@given(
    st.datetimes(datetime(1900, 1, 1), datetime(2100, 1, 1)),
    st.lists(st.tuples(st.integers(1, 10**7), st.floats(-90, 900)), min_size=2, max_size=6),
    st.sampled_from([(",", "."), (";", ","), ("\t", "."), ("|", ","), (" ", ".")]),
    st.sampled_from([None, "Europe/Berlin", "America/St_Johns"]),
)
def test_what_pandas_writes_is_read_back(tmp_path_factory, start, rows, marks, zone):
    steps, values = zip(*rows, strict=True)
    index = pandas.DatetimeIndex(start + pandas.to_timedelta(np.cumsum(steps), unit="s"), name="time")
    if zone and start.year > 1940:  # earlier offsets have seconds
        index = index.tz_localize("UTC").tz_convert(zone)
    path = tmp_path_factory.getbasetemp() / "written.csv"
    pandas.Series(values, index, name="q").to_csv(path, sep=marks[0], decimal=marks[1])
    table = Table.read(path, decimal=marks[1])
    assert table == Table(np.cumsum(steps) - steps[0], values) and table.start == index[0]


def test_reading_imports_no_pandas(path):
    path.write_text("2024-05-01,1\n2024-05-02,2\n")
    script = f"import sys, wbgen; wbgen.Table.read({str(path)!r}); assert 'pandas' not in sys.modules"
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
def test_named_columns_stay_as_written(path, delimiter):
    rows = [
        "Reaches",
        "link,to,note,Length (m)",
        '007,1e3,"a, b",2.5',
        "",
        "# closed",
        "1e3,,Route 5 #2,NA",
        "NA,007,,40",
    ]
    path.write_text("\n".join(rows).replace(",", delimiter))
    columns = read_named_columns(path, ["link", "to", "length"])
    assert (columns.texts("link"), columns.texts("to")) == (["007", "1e3", "NA"], ["1e3", "", "007"])
    assert columns.rows.tolist() == [3, 6, 7]
    np.testing.assert_array_equal(columns.numbers("length"), [2.5, np.nan, 40])
    with pytest.raises(ProblemError, match="Did you mean 'link'"):
        read_named_columns(path, ["lnik", "to"])


def test_named_columns_of_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in ["link", "length"], ["007", 1.125], [12, 950], [1.5, 3]:
        book.active.append(row)
    book.save(tmp_path / "links.xlsx")
    columns = read_named_columns(tmp_path / "links.xlsx", ["link", "length"])
    assert columns.texts("link") == ["007", "12", "1.5"] and columns.numbers("length").tolist() == [1.125, 950, 3]
