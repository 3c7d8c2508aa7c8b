"""Each refusal names its cause, and leaves nothing behind."""

import gzip
import io
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from pfnc_tasks.ingest.files import limits

HEADER = "site,time,flow"
GOOD = [HEADER, *(f"A,2024-03-13 {hour:02}:00,{hour}" for hour in range(12))]
TEXT = "\n".join(GOOD).encode()
FRAME = pd.read_csv(io.BytesIO(TEXT))


def workbook(*sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for number, lines in enumerate(sheets):
        sheet = book.create_sheet(f"S{number}", number)
        for line in lines:
            sheet.append(line.split(","))
    book.save(content)
    return content.getvalue()


def archive(name):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as packed:
        packed.writestr(name, TEXT)
    return content.getvalue()


def hourly(header, row, hours=3):
    return [header, *(row.format(f"2024-03-13 {hour:02}:00") for hour in range(hours))]


def slots(*labels):
    return [f"site,date,{','.join(labels)}", "A,2024-03-13" + ",5" * len(labels)]


ALONE = [
    (Path("absent.csv"), "", "no such file"),
    (Path(), "", "is a folder"),
    (b"", "", "It is empty"),
    (b"\n,,\n", "", "It has no rows"),
    ([HEADER], "", "no rows below it"),
    (GOOD[1:], "", "no header above"),
    (["101,24,134,0,17", "101,24,134,1,9"], "", "Pass --columns"),
    (["just some", "words"], "", "No row has both a date and a number"),
    (b"\xd0\xcf\x11\xe0" + bytes(9), "", "workbook is damaged, cut short or has a password"),
    (b"%PDF-1.7", "", "a PDF"),
    (bytes(range(1, 200)), "", "It is not text"),
    (archive("a.csv")[:-30], "", "zip archive or workbook is damaged"),
    (archive("[Content_Types].xml"), "", "workbook is damaged"),
    (gzip.compress(TEXT)[:-12], "", "gzip file is damaged or cut short"),
    (FRAME.to_parquet()[:-20], "", "Parquet file is damaged or cut short"),
    (workbook(GOOD, GOOD), "", "Several sheets may hold readings: 'S0', 'S1'"),
    (workbook(GOOD), "--sheet Data", "no sheet 'Data'"),
    (TEXT.replace(b"A", "Пост".encode("cp1251")), "", "code page is unclear"),
    (TEXT.replace(b"A", "Süd".encode(), 1).replace(b"A", b"S\xfcd", 1), "", "stray bytes"),
    (TEXT.replace(b"A", b"S\xfcd"), "--encoding utf-8", "not valid utf-8"),
    (GOOD, "--encoding klingon", "'klingon' is not known"),
    (GOOD, "--delimiter ab", "--delimiter 'ab' must be"),
    ([*GOOD, '"A,2024-03-13 13:00,5'], "", "Line 14 has a quote out of place"),
    ([*GOOD, "A,2024-03-13 13:00,5,5"], "", "more cells than the header's 3 in row 14"),
    ([*GOOD, "time,site,flow", "2024-03-13 13:00,A,5"], "", "second table starts at row 14"),
    (
        ["Site: A", *hourly("time,flow", "{},5"), "Site: B", *hourly("time,flow", "{},6")],
        "",
        "second table starts at row 7",
    ),
    (GOOD, "--header-row 99", "Row 99, which --header-row names"),
    (GOOD, "--detector sight", "no column 'sight', which --detector names. Did you mean 'site'?"),
    (hourly("site,time,flow,flow", "A,{},5,6"), "--measure flow", "2 columns named 'flow'"),
    (hourly("site,time,flow,Flow", "A,{},5,6"), "", "Two of its columns would both be 'flow'"),
    (GOOD, "--measure flow=site", "Two columns of the table would be named 'site'"),
    (GOOD, "--timestamp site", "No row has a time that can be read in 'site'"),
    (GOOD, "--timestamp time " * 6, "--timestamp takes one column"),
    (["site,time,flow", "A,noon,5"], "", "No column holds dates"),
    (["date,time,flow", "2024-03-13,75,5", "2024-03-13,90,5"], "", "not clearly times of day"),
    (
        ["time,flow", "01/02/2024 08:00,5", "02/02/2024 08:00,5"],
        "",
        "day-first for 01 February 2024 or --date-order month-first for 02 January 2024",
    ),
    (["time,flow", "13/02/2024 08:00,5", "02/14/2024 08:00,5"], "", "in no one order"),
    (["time,flow", "13/02/2024 08:00,5"], "--date-order month-first", "'13/02/2024' does not fit"),
    (["time,flow", "2024-12-02 08:00,5", "13/02/2024 08:00,5"], "", "may have swapped day and month"),
    (hourly("time;flow", "{};1,234"), "", "'1,234' (row 2, column 'flow') has thousands or decimals"),
    (["time;speed", "2024-03-13 08:00;65.250", "2024-03-13 09:00;255"], "", "thousands or decimals"),
    (
        hourly("site,time,flow,speed", "A,{},5,60 mph"),
        "",
        "Most values of 'speed' are not plain numbers, such as '60 mph'",
    ),
    (hourly(HEADER, "A,{},"), "", "No column holds readings"),
    (hourly(HEADER, "A,{},"), "--measure flow", "every value is empty"),
    ([*GOOD, *["A,sometime,5"] * 6], "", "6 of its 18 rows would be rejected (no readable time), such as row 14"),
    ([*GOOD, *hourly("", ",{},5", 6)], "", "rejected (no detector)"),
    (hourly("site,time,q,v", "A,{},5,60"), "", "unclear which of 'q', 'v' hold readings"),
    (hourly("time,Main St traffic,Elm St", "{},5,6"), "", "are detectors, or measures of one detector"),
    (hourly("time,A,A", "{},5,6"), "", "2 columns for detector 'A'"),
    (hourly("time,A,,B", "{},5,6,7"), "", "Column 3 has readings but no heading"),
    (hourly("time,A flow,A speed,B flow,B speed", "{},5,6,7,8"), "--measure occ", "no measure 'occ'"),
    (GOOD, "--kind count --kind speed", "--kind once"),
    (GOOD, "--detector site --detector-id X", "--detector-id takes a name"),
    (GOOD[:2], "", "interval is unknown. Pass --interval"),
    (GOOD, "--interval 7min", "7min must divide a day"),
    (GOOD, "--interval soon", "'soon' is not a duration"),
    (GOOD, "--timezone Europe/Berln", "Did you mean 'Europe/Berlin'?"),
    (
        [*hourly(HEADER, "A,{},5", 20), *hourly("", "A,{},6", 20)],
        "",
        "40 of its readings share their detector and time",
    ),
    (["site,date,q,flow", *(f"A,2024-03-{d},{q},{q}" for d in (13, 14) for q in range(96))], "", "or --timestamp"),
    (hourly("site,time,variable,value", "A,{},flow,high"), "--measure value", "seems to name each row's measure"),
    (slots("22:00", "23:00", "00:00", "01:00"), "", "slots start again at '00:00'"),
    (slots("11:00", "12:00", "1:00", "11:00"), "", "slots start again at '1:00'"),
    (slots("8:00", "9:00", "29:00"), "", "'29:00' is not clearly a time of day"),
    (slots(*(f"H{n}" for n in range(7, 19))), "", "pass their length with --interval"),
    (slots(*(f"{x} {h}:00" for x in "ab" for h in (7, 8, 9))), "", "unclear which of ['a', 'b'] hold readings"),
    (slots("a 7:00", "a 8:00", "a 9:00", "b 1:00", "b 2:00", "b 3:00"), "", "several sets of slot columns"),
    (["site,2024-03-13 07:00,2024-03-13 08:00,2024-03-13 29:00", "A,1,2,3"], "", "heading '2024-03-13 29:00'"),
]

BESIDE_A_TABLE = [
    (GOOD, "--timezone UTC", "pass --timestamp-zone instead"),
    (hourly("site,time,volume", "A,{},5"), "", 'pass --measure "volume=NAME"'),
    (hourly("site,time,flow,speed", "A,{},5,60"), "--measure flow --measure speed", "add [measures.speed]"),
    (GOOD, "--kind speed", "flow is configured as count"),
    (hourly("site,lane,time,flow", "A,1,{},5"), "", "source.lane is not set"),
    ([HEADER, *GOOD[1::2]], "--interval 2h", "come every 2h, but the configured interval is 1h"),
    ([HEADER, *(f"B,2024-03-13 {h}:00,5" for h in range(0, 24, 2))], "", "come every 2h"),
    ([line.partition(",")[2] for line in GOOD], "", "its readings match those of 'A'"),
    (["time,flow", "2024-05-01 08:00,5"], "", "its readings may continue 'A'"),
]


@pytest.mark.parametrize(("content", "flags", "cause"), ALONE, ids=[cause for *_, cause in ALONE])
def test_a_first_file(loader, content, flags, cause):
    assert cause in loader.refusal(content, *flags.split())
    assert {path.name for path in loader.folder.iterdir()} <= {"export.csv"}


@pytest.mark.parametrize(("content", "flags", "cause"), BESIDE_A_TABLE, ids=[cause for *_, cause in BESIDE_A_TABLE])
def test_a_file_that_does_not_fit_the_table(loader, content, flags, cause):
    loader.load(GOOD)
    before = loader.rows()
    assert cause in loader.refusal(content, *flags.split())
    assert loader.rows() == before


@pytest.mark.parametrize(
    ("setting", "changed", "cause"),
    [
        ('table = "readings"', 'query = "pfnc.toml"', "is a query"),
        ('timestamp = "timestamp"', 'timestamp = ["date", "time"]', "date and time in separate columns"),
        ('timestamp = "timestamp"', 'timestamp = "when"', "'readings' has no column 'when'"),
        ('# lane = "lane"', 'lane = "lane"', "Name its lane column with --lane"),
        ('detector = "site"', 'detector = ["site", "arm"]', "Pass --detector 2 times"),
        ("readings.db", "absent/readings.db", "unable to open database file"),
    ],
)
def test_settings_that_a_file_cannot_be_loaded_under(loader, setting, changed, cause):
    loader.load(GOOD)
    loader.config.write_text(loader.config.read_text().replace(setting, changed))
    assert cause in loader.refusal(GOOD)


@pytest.mark.parametrize(
    ("limit", "size", "content", "cause"),
    [
        ("MAX_UNPACKED_BYTES", 200, TEXT, "larger than the limit of 200 bytes"),
        ("MAX_UNPACKED_BYTES", 200, gzip.compress(TEXT), "larger than the limit of 200 bytes"),
        ("MAX_UNPACKED_BYTES", 200, FRAME.to_parquet(), "larger than the limit of 200 bytes"),
        ("MAX_WORKBOOK_BYTES", 200, workbook(GOOD), "larger than the limit of 200 bytes"),
        ("MAX_COLUMNS", 2, FRAME.to_parquet(), "3 columns, beyond the limit of 2"),
        ("MAX_COLUMNS", 2, workbook(GOOD), "3 columns, beyond the limit of 2"),
        ("MAX_COLUMNS", limits.MAX_COLUMNS, b"a," * limits.MAX_COLUMNS + b"a", "50,001 columns"),
        ("MAX_LINE_BYTES", limits.MAX_LINE_BYTES, gzip.compress(b"a" * 2 * limits.MAX_LINE_BYTES, 1), "a line beyond"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_limits(loader, monkeypatch, limit, size, content, cause):
    monkeypatch.setattr(limits, limit, size)
    assert cause in loader.refusal(content)
