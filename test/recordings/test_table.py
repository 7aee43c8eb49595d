import datetime
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from powerctl_ros.recordings.errors import RecordingError
from powerctl_ros.recordings.source import read_signal
from powerctl_ros.recordings.table import LARGEST_TABLE, TableOptions

T = np.arange(200) * 0.01
X = np.round(1.5 + 2 * np.sin(10 * T), 5)
MIDNIGHT = datetime.datetime(2026, 1, 31, 23, 59, 59)


def rows(form):
    stamps = (MIDNIGHT + datetime.timedelta(seconds=t) for t in T)
    cells = enumerate(zip(T, X, stamps, strict=True))
    return "".join(
        form.format(n=n, t=t, x=x, ms=round(t * 1000), date=date) + "\n"
        for n, (t, x, date) in cells
    )


def commas(text):
    return text.replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def run(text, name="x", saved_as="utf-8", **options):
        (tmp_path / "table.csv").write_bytes(text.encode(saved_as))
        return read_signal(tmp_path / "table.csv", name, TableOptions(**options))

    return run


SPELLINGS = {
    "comma": "time,x\n" + rows("{t:.2f},{x}"),
    "padded": "time , x \n" + rows("{t:.2f} , {x} "),
    "semicolon and decimal comma": "Zeit;x\n" + commas(rows("{t:.2f};{x}")),
    "tab and decimal comma": "time\tx\n" + commas(rows("{t:.2f}\t{x}")),
    "spaces": "  time (s)   x (mm)\n" + rows("  {t:.2f}   {x}"),
    "spaces and decimal comma": "time x\n" + commas(rows("{t:.2f} {x}")),
    "quoted decimal comma": '"time","x"\n' + commas(rows('"{t:.2f}"|"{x}"')).replace("|", ","),
    "title rows": "Run 7, rig 2\n2026\n\ntime,x\n" + rows("{t:.2f},{x}"),
    "commented header": "# made by a script\n# time x\n" + rows("{t:.6e} {x:.6e}"),
    "excel hint": "sep=;\ntime;x\n" + rows("{t:.2f};{x}"),
    "units in the header": "Time [ms],x (\u00b5m)\n" + rows("{ms},{x}"),
    "units in a second row": "Time,x\nms,mm\n" + rows("{ms},{x}"),
    "unit in the name": "x,time_us\n" + rows("{x},{ms}000"),
    "thousands": "time (ms);x\n"
    + "".join(
        f"{round(t * 1000) + 5000:,}".replace(",", ".") + f";{commas(str(x))}\n"
        for t, x in zip(T, X, strict=True)
    ),
    "index column": ",time,x\n" + rows("{n},{t:.2f},{x}"),
    "text and empty columns": "time,state,,x,\n" + rows("{t:.2f},on air,,{x},"),
    "blank lines and a footer": "time,x\n\n" + rows("{t:.2f},{x}\n") + "End of data\n",
    "typographic minus": "time,x\n" + rows("{t:.2f},{x}").replace("-", "\u2212"),
    "newest first": "time,x\n" + "".join(rows("{t:.2f},{x}").splitlines(True)[::-1]),
    "unix milliseconds": "stamp,x\n" + rows("180000000{ms:04d},{x}"),
    "iso dates": "when,x\n" + rows("{date:%Y-%m-%dT%H:%M:%S.%f}+01:00,{x}"),
    "german dates": "Datum;x\n" + rows("{date:%d.%m.%Y %H:%M:%S,%f};{x}"),
    "american dates": "when,x\n" + rows("{date:%m/%d/%Y %I:%M:%S.%f %p},{x}"),
    "date beside time": "Date,Time,x\n" + rows("{date:%Y-%m-%d},{date:%H:%M:%S.%f},{x}"),
    "step in the preamble": "Sample Interval,1.0e-02\nx\n" + rows("{x}"),
    "rate in the preamble": "Sample rate: 0.1 kHz\n\nn,x\n" + rows("{n},{x}"),
    "rigol": "X,x,Start,Increment,\nSequence,Volt,-1.0e+00,1.0e-02\n" + rows("{n},{x},"),
    "labview": commas(
        "LabVIEW "
        "Measurement\t\n***End_of_Header***\t\n\nChannels\t1\t\nSamples\t200\t\nX0\t0.0E+0\t\n"
        "Delta_X\t0.010000\t\n***End_of_Header***\t\t\nX_Value\tx\tComment\n" + rows("\t{x}")
    ),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_table_as_people_save_it_reads_like_a_clean_one(read, spelling):
    signal = read(SPELLINGS[spelling])
    assert signal.times == pytest.approx(T, abs=1e-6)
    assert signal.values == pytest.approx(X)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_so_does_any_encoding(read, encoding):
    signal = read(SPELLINGS["units in the header"].replace("\n", "\r\n"), saved_as=encoding)
    assert (signal.unit, signal.values.tolist()) == ("\u00b5m", X.tolist())


def test_without_a_header_columns_go_by_number(read):
    signal = read(rows("{t:.2f},0,{x}"), "3")
    assert (signal.times[-1], signal.values.tolist()) == (1.99, X.tolist())


def test_empty_cells_short_columns_and_bad_cells_leave_gaps_and_no_shift(read):
    lines = rows("{t:.2f},{x},7").splitlines()
    lines[2], lines[50], lines[51] = "0.02,,7", "0.50,#DIV/0!,7", "0.51,NaN,7"
    lines[150:] = [line.split(",")[0] for line in lines[150:]]
    signal = read("time,x,other\n" + "\n".join(lines))
    kept = np.setdiff1d(np.arange(150), [2, 50, 51])
    assert (signal.times, signal.values) == (pytest.approx(T[kept]), pytest.approx(X[kept]))
    assert "'#DIV/0!' on line 52" in signal.warnings[0]


def test_a_bad_cell_in_the_first_row_does_not_make_it_the_header(read):
    signal = read("time,x\n0.00,#N/A!\n" + rows("{t:.2f},{x}").partition("\n")[2])
    assert signal.values.tolist() == X[1:].tolist()


def test_stamps_in_whole_seconds_are_spread_evenly(read):
    text = "time,x\n" + "".join(f"10:00:{n // 20:02d},{x}\n" for n, x in enumerate(X))
    assert read(text).times == pytest.approx(T * 5)


@pytest.mark.parametrize(
    ("text", "name", "flag", "fix"),
    [
        ("time,x,y\n" + rows("{t:.2f},{x},{x}"), None, "--signal from 'x', 'y'", {"name": "x"}),
        ("time,x\n" + rows("{t:.2f},{x}"), "z", "--signal from 'time', 'x'", {"name": "x"}),
        ("time,x,x\n" + rows("{t:.2f},{x},{x}"), "x", "--signal 2 or 3", {"name": "2"}),
        ("time,x\n" + rows("{ms},{x}"), "x", "--time-unit", {"time_unit": "ms"}),
        ("time a,time b,x\n" + rows("{t:.2f},{ms},{x}"), "x", "--time from", {"time": "time a"}),
        ("x\n" + rows("{x}"), "x", "--rate", {"rate": 100.0}),
        (
            commas(rows("{x}").replace("-", "")),
            "1",
            "--delimiter",
            {"delimiter": "semicolon", "name": "1", "rate": 100},
        ),
        ("time (ms);x\n" + rows("{ms};1,{n:03d}"), "x", "--decimal", {"decimal": "comma"}),
    ],
    ids=lambda value: value if isinstance(value, str) and value.startswith("--") else "",
)
def test_an_open_choice_is_refused_with_the_flag_that_settles_it(read, text, name, flag, fix):
    with pytest.raises(RecordingError, match=flag):
        read(text, name)
    assert read(text, **fix).times == pytest.approx(T)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("time,x,y\n" + rows("{t:.2f},{x} mm,1"), "unit in cells"),
        ("\x00\x01\x02" * 50, "binary"),
        ("Dear reader,\nthis is prose.\n" * 20, "no columns of numbers"),
        ("time,x\n0.0,1\n0.1,2\n", "too short"),
        ("time,x\n" + rows("{t:.2f},{x}") + rows("{t:.2f},{n}"), "starts over"),
        ("time;x\n" + rows("{t:.2f};{x}") + "2.00;1,5\n", "another decimal mark"),
    ],
    ids=lambda text: text[:16],
)
def test_a_wrong_file_gives_one_line(read, text, cause):
    with pytest.raises(RecordingError, match=cause):
        read(text)


def test_a_table_of_times_alone_says_so(read):
    with pytest.raises(RecordingError, match="only 'time' has numbers"):
        read("time,x\n" + rows("{t:.2f},"), None)


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(LARGEST_TABLE + 1)
    with pytest.raises(RecordingError, match="limit of 100 MB"):
        read_signal(tmp_path / "big.csv", None, TableOptions())


@given(
    st.sampled_from(list(SPELLINGS)),
    st.integers(0, 400),
    st.integers(0, 40),
    st.text('01,;.:"\t\n -e#x'),
)
def test_any_damage_gives_a_tidy_signal_or_a_refusal(read, spelling, start, length, patch):
    text = SPELLINGS[spelling]
    try:
        signal = read(text[:start] + patch + text[start + length :], None)
    except RecordingError:
        return
    assert (np.diff(signal.times) > 0).all()
    assert all(map(math.isfinite, signal.values))


@pytest.mark.parametrize("form", ["({})", "{}-", '"({})"'])
def test_negatives_as_accountants_write_them_are_read(read, form):
    cells = (form.format(-x) if x < 0 else x for x in X)
    signal = read("time,x\n" + "".join(f"{t:.2f},{x}\n" for t, x in zip(T, cells, strict=True)))
    assert (signal.values, signal.warnings) == (pytest.approx(X), [])


def test_a_line_break_inside_quotes_drops_no_row(read):
    text = '"time\n(s)",note,x\n' + rows('{t:.2f},"first ""line""\n\n2, 3 and more",{x}')
    signal = read(text)
    assert (signal.times, signal.values) == (pytest.approx(T), pytest.approx(X))


def test_two_stray_quotes_swallow_no_rows(read):
    lines = rows("{t:.2f},{x},ok").splitlines()
    lines[20], lines[25] = lines[20].replace("ok", '"oh'), lines[25].replace("ok", 'no"')
    assert read("\n".join(["time,x,note", *lines])).values == pytest.approx(X)
