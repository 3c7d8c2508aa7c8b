"""Files whose rows lack a whole timestamp, hold half a day or two directions, or are JSON."""

import gzip
import json

import pandas as pd
import pytest

from pfnc_tasks.ingest.files import limits
from pfnc_tasks.ingest.files.formats import cells
from tests.support.exports import as_csv, counts_at

TIMES = pd.date_range("2024-03-13", periods=48, freq="1h")
A, B = counts_at(TIMES, 1), counts_at(TIMES, 2)
RECORDS = [{"time": str(time), "flow": count} for time, count in zip(TIMES, A, strict=True)]


def assert_holds(loader, *series):
    assert list(loader.series().values()) == list(series)
    assert loader.times() == list(TIMES)


def line(*cells):
    return ",".join(map(str, cells))


def blocks(head, row, foot=()):
    """`head` and `row` are formats of the time `t` and the count `n`."""
    lines = []
    for time, count in zip(TIMES, A, strict=True):
        lines += [text.format(t=time, n=count) for text in (*head * (time.hour == 0), row, *foot * (time.hour == 23))]
    return lines


@pytest.mark.parametrize(
    "lines",
    [
        blocks(("{t:%A %d %B %Y}", "", "Time,Total"), "{t:%H%M},{n}", ("07-19,999", "00-00,999", "")),
        ["Printed: 2024-04-01", "Time,Volume", *blocks(("Date: {t:%d.%m.%Y}",), "{t:%H:%M},{n}", ("Total,999",))],
        blocks(("{t:%F},Volume",), "{t:%I:%M %p},{n}"),
        ["Date,Hour,Volume", *blocks(("{t:%F},,",), ",{t.hour},{n}")],
        ["Date,Time,Volume", *(line("" if t.hour else t.date(), t.time(), n) for t, n in zip(TIMES, A, strict=True))],
    ],
    ids=["own header", "label", "in the header", "own column", "merged cells"],
)
def test_a_date_holds_for_the_times_below_it(loader, lines):
    loader.load(lines)
    assert_holds(loader, A)


def test_times_that_pass_midnight_under_one_date_are_refused(loader):
    lines = ["13 March 2024", "Time,Volume", *(f"{time:%H:%M},5" for time in TIMES[12:36])]
    assert "go back to '00:00' in row 15" in loader.refusal(lines)


def test_blocks_of_different_sites_are_refused(loader):
    assert "A second table" in loader.refusal(blocks(("Site {t.day}", "{t:%F}", "Time,Volume"), "{t:%H:%M},{n}"))


def half_days(marks, headings, series=(A, B)):
    rows = (
        line(TIMES[start].date(), "K7", marks[start // 12 % 2].format(way), *own[start : start + 12])
        for way, own in enumerate(series, 1)
        for start in range(0, 48, 12)
    )
    return [line("date", "site", "direction", *headings), *rows]


@pytest.mark.parametrize(
    "lines",
    [
        half_days(("{}=", "{}-"), (f"HOR{n}" for n in range(1, 13))),
        half_days(("{}/AM", "{}/PM"), (f"{n or 12}:00" for n in range(12))),
    ],
)
def test_rows_of_half_a_day_are_joined(loader, monkeypatch, lines):
    monkeypatch.setattr(cells, "BLOCK_CELLS", 1)
    monkeypatch.setattr(cells, "FEWEST_BLOCK_ROWS", 5)
    loader.load(lines)
    assert_holds(loader, A, B)


def test_twelve_slots_that_may_start_at_any_hour_are_not_advised_an_hour(loader):
    error = loader.refusal(half_days(("{}-", "{}="), (f"H{n}" for n in range(1, 13)), [[5] * 48]))
    assert "fill the day, pass --interval 2h; if they fill less, head them with their times" in error


@pytest.mark.parametrize(
    ("heading", "ways"),
    [("R{}H{:02}", "12"), ("{} {:02}:00", ("NB", "SB")), ("H{1}_R{0}", "12"), ("Dir {} {}:00", "12")],
)
def test_a_row_may_hold_the_hours_of_two_directions(loader, heading, ways):
    header = line("site", "JJMMTT", *(heading.format(way, hour) for way in ways for hour in range(24)))
    loader.load([header, *(line(961, f"{TIMES[n]:%y%m%d}", *A[n : n + 24], *B[n : n + 24]) for n in (0, 24))])
    assert_holds(loader, A, B)


@pytest.mark.parametrize("form", ["%d/%m/%Y %H:%M", "%m/%d/%y %H:%M"])
def test_unbroken_hours_settle_the_order_of_dates(loader, form):
    times = pd.date_range("2024-02-03", periods=48, freq="1h")
    assert "--date-order" in loader.refusal(as_csv({"time": times[times.hour // 4 == 2].strftime(form), "flow": 5}))
    loader.load(as_csv({"time": times.strftime(form), "flow": A}))
    assert loader.times() == list(times)


@pytest.mark.parametrize("form", ["%H-%M", "%H%M-%H59", "%H_%M_%S"])
def test_a_column_of_times_may_have_any_sign(loader, form):
    loader.load(as_csv({"date": TIMES.date, "time": TIMES.strftime(form), "flow": A}))
    assert_holds(loader, A)


def test_a_format_describes_any_other_timestamp(loader):
    content = as_csv({"when": TIMES.strftime("d%jy%Y"), "at": TIMES.strftime("h%H"), "flow": A})
    flags = "--timestamp", "when", "--timestamp", "at", "--timestamp-format"
    assert "is no format" in loader.refusal(content, *flags, "%Q")
    loader.load(content, *flags, "d%jy%Y h%H")
    assert_holds(loader, A)


@pytest.mark.parametrize(
    "content",
    [
        json.dumps(RECORDS, indent=2).encode("utf-16"),
        gzip.compress("\n".join(map(json.dumps, RECORDS)).encode()),
        json.dumps({"made": "2024-04-01", "result": {"features": [{"attributes": each} for each in RECORDS]}}),
    ],
    ids=["list", "lines", "nested"],
)
def test_json_records_are_rows(loader, content):
    loader.load(content, name="export.json")
    assert_holds(loader, A)


@pytest.mark.parametrize("by_key", [False, True])
def test_the_object_around_json_records_names_their_detector(loader, by_key):
    sites = {"007": RECORDS, "008": [each | {"flow": count} for each, count in zip(RECORDS, B, strict=True)]}
    loader.load(json.dumps(sites if by_key else [{"site": name, "data": own} for name, own in sites.items()]))
    assert loader.series() == {("007", "flow"): A, ("008", "flow"): B}


def test_bad_json_is_refused(loader, monkeypatch):
    assert "cut short in line 48" in loader.refusal("\n".join(map(json.dumps, RECORDS))[:-3])
    assert "nested too deeply" in loader.refusal("[" * 100_000)
    assert "has no records" in loader.refusal("[[1, 2]]")
    monkeypatch.setattr(limits, "MAX_JSON_BYTES", 100)
    assert "limit of 100 bytes" in loader.refusal(json.dumps(RECORDS))
