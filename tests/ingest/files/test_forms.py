"""One set of readings, written in many forms, gives one table."""

import csv
import gzip
import io
import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import openpyxl
import pandas as pd
import pytest

from pfnc_tasks.ingest.files import staging
from pfnc_tasks.ingest.files.formats import cells

ZONE = ZoneInfo("Europe/Berlin")
HOUR = timedelta(hours=1)
DATES = ("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d/%m/%y", "%Y/%m/%d", "%d-%b-%Y", "%b %d, %Y", "%a %d %B %Y")
CLOCKS = ("%H:%M", "%H:%M:%S", "%I:%M %p", "%I:%M:%S %p", "%H:%M:%S.000")
LAYOUTS = ("long", "apart", "zoned", "epoch", "by measure", "detectors", "slots", "numbered slots", "dated slots")
ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252")
MEASURES = ("flow", "speed")


def readings(rng):
    """By detector and local time. The days include a 13th, which shows the order of a date."""
    start = datetime(2023, rng.choice((1, 2, 5, 9, 11)), 12)
    return {
        (detector, start + hour * HOUR): (rng.randint(0, 2400), round(rng.uniform(20, 130), rng.choice((1, 2))))
        for detector in rng.sample(("007", "0970", "Süd; Tor", "A1, west", "Rue d'Été", 'B "2"'), 3)
        for hour in range(48)
        if hour in (0, 47) or rng.random() > 0.1
    }


def laid_out(data, layout, rng, typed):
    """Rows of cells. Times are written out unless the format can store them."""
    date, clock = rng.choice(DATES), rng.choice(CLOCKS)
    case = rng.choice((str, str.upper, str.title, " {} ".format))
    detectors, times = (sorted(set(parts)) for parts in zip(*data, strict=True))
    absent = (None, None)

    def stamp(time):
        if layout == "zoned":
            return time.replace(tzinfo=ZONE).astimezone(rng.choice((ZONE, UTC))).isoformat()
        if layout == "epoch":
            return str(int(time.replace(tzinfo=ZONE).timestamp()) * 1000)
        return time if typed else time.strftime(f"{date} {clock}")

    def day(time):
        return time.date() if typed else time.strftime(date)

    if layout == "apart":
        header = map(case, ("Date", "Time", "Station", *MEASURES))
        rows = [(day(t), t.time() if typed else t.strftime(clock), d, *values) for (d, t), values in data.items()]
    elif layout == "by measure":
        header = map(case, ("sensor", "timestamp", "variable", "value"))
        rows = [(d, stamp(t), *pair) for (d, t), values in data.items() for pair in zip(MEASURES, values, strict=True)]
    elif layout == "detectors":
        header = [case("time"), *(f"{detector} {case(name).strip()}" for detector in detectors for name in MEASURES)]
        rows = [(stamp(t), *(value for d in detectors for value in data.get((d, t), absent))) for t in times]
    elif layout.endswith("slots"):
        starts = times[:1] if layout == "dated slots" else [times[0], times[0] + 24 * HOUR]
        slots = [times[0] + hour * HOUR for hour in range(48 // len(starts))]
        forms = {"slots": clock, "numbered slots": "H%H", "dated slots": f"{date} {clock}"}
        header = [
            *map(case, ("site id", "measure", "date")[: 1 + len(starts)]),
            *(f"{t:{forms[layout]}}" for t in slots),
        ]
        rows = [
            (
                d,
                name,
                *[day(start)] * (len(starts) - 1),
                *(data.get((d, start + (t - slots[0])), absent)[k] for t in slots),
            )
            for d in detectors
            for start in starts
            for k, name in enumerate(MEASURES)
        ]
    else:
        header = map(case, ("detector_id", "timestamp", *MEASURES))
        rows = [(detector, stamp(time), *values) for (detector, time), values in data.items()]
    rows += rng.sample(rows, 2)
    return [list(header), *rng.choice((rows, rows[::-1], rng.sample(rows, len(rows))))]


def decorated(rows, rng):
    title = rng.choice(([], [["Traffic report"], []], [["Exported", "2024-01-31 08:15"], ["By", "the agency"], []]))
    footer = rng.choice(([], [[], ["End of report"]], [["Total", *[None] * (len(rows[0]) - 2), 12345]]))
    return [*title, *rows[:4], *[[]] * rng.randint(0, 2), *rows[4:], *footer]


def as_text(rows, rng):
    decimal, thousands = rng.choice(((".", ""), (",", ""), (".", ","), (",", "."), (",", "\xa0")))
    marks, blank = str.maketrans({".": decimal, ",": thousands}), rng.choice(("", "NA", "-"))
    text = io.StringIO()
    quoting = rng.choice((csv.QUOTE_MINIMAL, csv.QUOTE_ALL))
    writer = csv.writer(text, delimiter=rng.choice(",;\t"), lineterminator=rng.choice(("\n", "\r\n")), quoting=quoting)
    for row in decorated(rows, rng):
        writer.writerow(blank if c is None else c if isinstance(c, str) else f"{c:,}".translate(marks) for c in row)
    content = text.getvalue().encode(rng.choice(ENCODINGS))
    return gzip.compress(content) if rng.random() < 0.3 else content


def as_workbook(rows, rng):
    workbook, content = openpyxl.Workbook(), io.BytesIO()
    workbook.active.append(["About this export"])
    sheet = workbook.create_sheet("Data")
    for row in decorated(rows, rng):
        sheet.append(row)
    workbook.save(content)
    return content.getvalue()


def as_parquet(rows, rng):
    return pd.DataFrame(rows[1:], columns=rows[0]).to_parquet()


@pytest.mark.parametrize("seed", range(4 * len(LAYOUTS)))
def test_every_form_gives_the_same_table(loader, monkeypatch, seed):
    rng = random.Random(seed)
    if rng.random() < 0.3:  # as in a large file
        monkeypatch.setattr(cells, "BLOCK_CELLS", 1)
        monkeypatch.setattr(staging, "SPAN_READINGS", 50)
    data = readings(rng)
    write = (as_text, as_workbook, as_text, as_parquet)[seed // len(LAYOUTS) % 4]
    loader.load(write(laid_out(data, LAYOUTS[seed % len(LAYOUTS)], rng, typed=write is not as_text), rng))

    settings, table = loader.settings, loader.table()
    times = pd.to_datetime(table[settings.source.timestamp[0]])
    if settings.source.timestamp_zone:
        times = times.dt.tz_localize(settings.source.timestamp_zone).dt.tz_convert(ZONE).dt.tz_localize(None)
    found = sorted(zip(table[settings.source.detector[0]], times, table.flow, table.speed, strict=True))
    assert found == sorted((*key, *values) for key, values in data.items())
    assert (settings.interval, settings.source.stamps) == (HOUR, "start")
    assert {name: measure.kind for name, measure in settings.measures.items()} == {"flow": "count", "speed": "speed"}


@pytest.mark.parametrize("seed", range(3))
def test_overlapping_files_in_different_forms_add_up_to_the_whole(loader, seed):
    rng = random.Random(1000 + seed)
    data = readings(rng)
    first, last = min(data)[1], max(data)[1]
    for _ in range(3):
        part = {key: values for key, values in data.items() if key[1] in (first, last) or rng.random() < 0.7}
        loader.load(as_text(laid_out(part, rng.choice(LAYOUTS), rng, typed=False), rng), "--interval", "1h")
    loader.load(as_text(laid_out(data, rng.choice(LAYOUTS), rng, typed=False), rng))
    table = loader.table()
    assert sorted(zip(table.iloc[:, 0], table.flow, table.speed, strict=True)) == sorted(
        (detector, *values) for (detector, _), values in data.items()
    )
