"""What is made of a file's columns, with no flag and with each."""

from datetime import timedelta

import pytest

T = ("2024-03-13 08:00:00", "2024-03-13 08:15:00", "2024-03-13 08:30:00")


def kinds(loader):
    return {name: measure.kind for name, measure in loader.settings.measures.items()}


def long(header, *rows):
    """Each row at each time, which {} stands for."""
    return [header, *(row.format(time) for time in T for row in rows)]


def day_in_slots(labels):
    return [f"site,date,{','.join(labels)}", f"A,2024-03-13,{','.join(str(7 * n) for n in range(len(labels)))}"]


@pytest.mark.parametrize(
    ("lines", "detectors"),
    [
        (long("name,station_id,time,flow", "Elm,01,{},5", "Oak,02,{},6"), {("01",), ("02",)}),
        (long("mq,time,value", "11,{},5", "12,{},6"), {("11",), ("12",)}),
        (long("road,time,flow", "A1,{},5", "A2,{},6"), {("A1",), ("A2",)}),
        (long("site,arm,time,flow", "7,1,{},5", "7,2,{},6", "8,1,{},6"), {("7", "1"), ("7", "2"), ("8", "1")}),
        (long("site,direction,time,flow", "7,N,{},5"), {("7", "N")}),
        (long("site,time,flow", "A,{},5", "B,{},6", "Total,{},11"), {("A",), ("B",)}),
        (long("site,time,flow", '"=""007""",{},5'), {("007",)}),
        (["id,time,flow", *(f"{n},{time},5" for n, time in enumerate(T))], {("export",)}),
        (["Site ID: 0042", "", *long("time,flow", "{},5")], {("0042",)}),
        (["Station,0042", *long("time,flow,speed", "{},5,60")], {("0042",)}),
        ([",time,A1,Flagstaff", *(f"{n},{time},5,6" for n, time in enumerate(T))], {("A1",), ("Flagstaff",)}),
        (["sensor,time,flow", f"1,{T[0]},5", f"2,{T[1]},6", f"1,{T[2]},7"], {("1",), ("2",)}),
        (long("time,A1,A2,Total,A1 status", "{},5,6,11,0"), {("A1",), ("A2",)}),
        (
            ["time,Central Station,Elm St", *(f"{time},{n + 3},6" for n, time in enumerate(T))],
            {("Central Station",), ("Elm St",)},
        ),
        ([",A1,,A2,", *long("time,flow,speed,flow,speed", "{},5,60,6,70")], {("A1",), ("A2",)}),
        (
            ["road,time,flow", *(f"A{n},2024-03-13 08:{15 * k + n:02},5" for k in range(4) for n in (1, 3))],
            {("A1",), ("A3",)},
        ),
    ],
)
def test_detectors_are_told_apart(loader, lines, detectors):
    loader.load(lines)
    assert set(loader.table()[list(loader.settings.source.detector)].itertuples(index=False, name=None)) == detectors


def test_a_later_file_makes_its_detectors_from_the_same_columns(loader):
    loader.load(long("site,arm,time,flow", "7,1,{},5", "7,2,{},6"))
    assert "0 loaded, 3 already" in loader.load(long("ARM,SITE,time,flow", "2,7,{},6"))


def test_lanes_get_a_column_and_their_total_is_passed_over(loader):
    loader.load(long("station,lane,time,flow", "A,1,{},5", "A,2,{},6", "A,Total,{},11"))
    assert loader.settings.source.lane == "lane"
    assert loader.rows()[::3] == [("A", "1", T[0], 5), ("A", "2", T[0], 6)]
    assert loader.table().flow.sum() == 33


@pytest.mark.parametrize(
    ("labels", "flags", "first", "last", "stamps"),
    [
        ([f"{h}:00" for h in range(24)], (), "13 00:00", "13 23:00", "start"),
        ([f"{h:02}:00" for h in range(1, 25)], (), "13 01:00", "14 00:00", "end"),
        ([f"{h % 24:02}:00" for h in range(1, 25)], (), "13 01:00", "14 00:00", "end"),
        ([f"{h:02}:00-{h + 1:02}:00" for h in range(7, 19)], (), "13 07:00", "13 18:00", "start"),
        ([f"{h % 12 or 12} {'AP'[h // 12]}M" for h in range(24)], (), "13 00:00", "13 23:00", "start"),
        ([f"Hour {h}" for h in range(1, 25)], (), "13 00:00", "13 23:00", "start"),
        ([f"V{n:02}" for n in range(96)], (), "13 00:00", "13 23:45", "start"),
        ([f"{h:02}{m}" for h in range(24) for m in ("00", "30")], (), "13 00:00", "13 23:30", "start"),
        ([f"H{h}" for h in range(7, 19)], ("--interval", "1h"), "13 07:00", "13 18:00", "start"),
        ([f"{h}:00" for h in range(23, -1, -1)], (), "13 23:00", "13 00:00", "start"),
    ],
)
def test_slots_get_their_times(loader, labels, flags, first, last, stamps):
    loader.load(day_in_slots(labels), *flags)
    times = {value: time[8:16] for _, time, value in loader.rows()}
    assert (times[0], times[7 * (len(labels) - 1)], loader.settings.source.stamps) == (first, last, stamps)


@pytest.mark.parametrize(
    ("header", "row", "first"),
    [
        ("year,month,day,hour,flow", "2024,3,13,{},5", "2024-03-13 08:00:00"),
        ("date,hour,flow", "13/03/2024,{},5", "2024-03-13 08:00:00"),
        ("date,time,flow", "20240313,{:02}30,5", "2024-03-13 08:30:00"),
        ("date,time,flow", "2024-03-13,{0:02}:00-{0:02}:59,5", "2024-03-13 08:00:00"),
        ("created,end,start,flow", "2024-04-01 0{0}:00,2024-03-13 {0}:59,2024-03-13 {0}:00,5", "2024-03-13 08:00:00"),
        ("time,flow", "13 Mär 2024 {}:00,5", "2024-03-13 08:00:00"),
        ("time,flow", "3/13/2024 {}:00 PM,5", "2024-03-13 20:00:00"),
    ],
)
def test_times_are_found_in_any_columns(loader, header, row, first):
    loader.load([header, *(row.format(hour) for hour in (8, 9))])
    assert loader.rows()[0] == ("export", first, 5)


@pytest.mark.parametrize(
    ("header", "minutes", "flags", "stamps"),
    [
        ("time", (0, 15, 30), (), "start"),
        ("time", (14, 29, 44), (), "end"),
        ("interval end", (0, 15, 30), (), "end"),
        ("time", (0, 15, 30), ("--stamps", "end"), "end"),
        ("time", (14, 29, 44), ("--stamps", "start"), "start"),
    ],
)
def test_stamps_that_close_their_interval(loader, header, minutes, flags, stamps):
    loader.load([f"{header},flow", *(f"2024-03-13 08:{minute:02},5" for minute in minutes)], *flags)
    assert loader.settings.source.stamps == stamps


def test_closing_stamps_are_moved_to_match_the_table(loader):
    loader.load(long("site,time,flow", "A,{},5"))
    out = loader.load(["site,time,flow", *(f"A,2024-03-13 08:{minute},5" for minute in (29, 44, 59))])
    assert "1 loaded, 2 already" in out
    assert loader.rows()[-1] == ("A", "2024-03-13 08:45:00", 5)


@pytest.mark.parametrize(
    ("cells", "flags", "values"),
    [
        (("1,5", "1.234,5"), (), [1.5, 1234.5]),
        (("1,234", "1,234.5"), (), [1234, 1234.5]),
        (("1,234", "12,5"), (), [1.234, 12.5]),
        (("1 234", "1'234"), (), [1234, 1234]),
        (("1.234", "987", "876", "765", "654", "543"), (), [1234, 987, 876, 765, 654, 543]),
        (("1,234", "7"), ("--decimal", "point"), [1234, 7]),
        (("1,234", "7"), ("--decimal", "comma"), [1.234, 7]),
        (("12 %", "1e2", "-1"), (), [12, 100, -1]),
    ],
)
def test_numbers(loader, cells, flags, values):
    loader.load(["time;flow", *(f"2024-03-13 0{hour}:00;{cell}" for hour, cell in enumerate(cells))], *flags)
    assert list(loader.table().flow) == values


@pytest.mark.parametrize(
    ("order", "day"), [("day-first", "2003-02-01"), ("month-first", "2003-01-02"), ("year-first", "2001-02-03")]
)
def test_the_date_order_can_be_given(loader, order, day):
    assert order in loader.load(["time,flow", "01/02/03 08:00,5", "01/02/03 09:00,6"], "--date-order", order)
    assert loader.rows()[0][1] == f"{day} 08:00:00"


def test_evidence_for_the_date_order_is_sought_to_the_last_row(loader, monkeypatch):
    monkeypatch.setattr("pfnc_tasks.ingest.files.formats.cells.BLOCK_CELLS", 1)
    loader.load(["time,flow", *(f"02/{day:02}/2024 {hour}:00,5" for day in range(1, 14) for hour in range(24))])
    assert loader.rows()[0][1] == "2024-02-01 00:00:00"


def test_flags_override_each_guess(loader):
    loader.parsed = True
    lines = ["report!", "a!b!c!d!e!f!station!flow", *(f"{t[:10]}!{t[11:]}!Пост!2!{n}!ok!x!1" for n, t in enumerate(T))]
    loader.load(
        "\n".join(lines).encode("cp1251"),
        *["--encoding", "cp1251", "--delimiter", "!", "--header-row", "2", "--layout", "long", "--interval", "30min"],
        *["--timestamp", "a", "--timestamp", "b", "--detector", "c", "--lane", "d", "--keep", "f"],
        *["--measure", "e=cars", "--measure", "flow", "--kind", "count", "--kind", "level"],
    )
    assert loader.rows()[2] == ("Пост", "2", T[2], 2, 1, "ok")
    assert (kinds(loader), loader.settings.interval) == ({"cars": "count", "flow": "level"}, timedelta(minutes=30))


@pytest.mark.parametrize(
    ("flags", "row"),
    [
        (("--layout", "long", "--detector-id", "X"), ("X", T[0], 5)),
        (("--layout", "detector-columns", "--measure", "bikes"), ("County Rd", T[0], 6)),
    ],
)
def test_an_unclear_layout_can_be_given(loader, flags, row):
    loader.load(long("time,Main St traffic,County Rd", "{},5,6"), *flags)
    assert row in loader.rows()


def test_files_of_one_measure_each_are_named_by_their_file(loader):
    speeds = loader.file(long("time,A,B", "{},61.5,70"), "speeds.csv")
    loader.load(long("time,A,B", "{},5,6"), speeds, name="volume.csv")
    assert kinds(loader) == {"count": "count", "speed": "speed"}
    assert loader.table().groupby("detector").sum(numeric_only=True).to_dict("list") == {
        "count": [15, 18],
        "speed": [184.5, 210],
    }


def test_bad_rows_and_cells_are_reported(loader):
    bad = ["A,31/02/2024 08:00,1,1", ",2024-03-13 09:00,1,1", "A,2024-03-13 09:00,ERR,61", "A,1970-01-01 00:00,1,1"]
    out = loader.load(
        [*long("site,time,flow,speed", "A,{},5,60"), *bad, "site,time,flow,speed", "A,2024-03-13 09:15,1"]
    )
    for phrase in (
        "9 read, 3 rejected, 1 passed over",
        "1 no readable time, first row 5",
        "1 no detector, first row 6",
        "1 cut short, first row 10",
        "1 value of 'flow' left empty for not being a number, first 'ERR' in row 7",
        "years from the rest, on 1970-01-01",
        "Range      2024-03-13 to 2024-03-13",
        "Readings   5 loaded",
    ):
        assert phrase in out
    assert loader.rows()[-1] == ("A", "2024-03-13 09:00:00", None, 61)


def test_a_footer_does_not_hide_the_time_column(loader):
    loader.load(["date,time,flow", *(f"2024-03-13 00:00:00,{time[11:]},5" for time in T), "Total,,15"])
    assert [row[1] for row in loader.rows()] == list(T)


def test_a_kept_column_does_not_change_the_interval(loader):
    loader.load(["site,time,flow,wet", *(f"A,2024-03-13 {hour}:00,5,{hour % 2}" for hour in range(9))], "--keep", "wet")
    assert loader.settings.interval == timedelta(hours=1)


def test_doubts_are_warnings(loader):
    lines = ["site,time,flow,speed", "Süd,2024-03-13 12:00,5", "Süd,2024-03-14 00:00,6,60"]
    out = loader.load("\n".join(lines).encode("cp1252"))
    assert "'Süd' is read as cp1252" in out
    assert "1 row with too few cells" in out
    assert "--stamps end" in out
