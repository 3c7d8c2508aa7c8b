"""Times that are written as bare numbers, or spread over columns or headings."""

import pandas as pd
import pytest

from tests.support.exports import as_csv, counts_at

HOURS = pd.date_range("2023-02-14", periods=48, freq="h")
QUARTERS = pd.date_range("2024-05-13", periods=192, freq="15min")


def loaded_starts(loader, times, columns):
    counts = counts_at(times, 0)
    loader.load(as_csv({"kituo": "K1", **columns, "magari": counts}))
    assert list(loader.series().values()) == [counts]
    shift = loader.settings.interval * (loader.settings.source.stamps == "end")
    return [time - shift for time in loader.times()]


@pytest.mark.parametrize("date", ["%y%m%d", "%d%m%y", "%Y%m%d", "%d%m%Y"])
@pytest.mark.parametrize(("day", "hour"), [("Datum", "Stunde"), ("tarehe", "saa")])
@pytest.mark.parametrize("first", [0, 1])
def test_dates_without_separators_and_hours_from_0_or_1(loader, date, day, hour, first):
    assert loaded_starts(loader, HOURS, {day: HOURS.strftime(date), hour: HOURS.hour + first}) == list(HOURS)


def test_one_day_of_six_digits_does_not_show_its_order(loader):
    text = as_csv({"date": "230214", "hour": range(24), "flow": 5})
    assert "--date-order year-first for 14 February 2023" in loader.refusal(text)


@pytest.mark.parametrize(
    ("headings", "parts"),
    [
        ("Yr M D HH MM", "%Y %m %d %H %M"),
        ("YY MM DD HH MI", "%y %m %d %H %M"),
        ("Jour Mois Année Heure Minute", "%d %b %Y %H %M"),
        ("mwaka mwezi siku saa dakika", "%Y %m %d %H %M"),
        ("siku mwezi mwaka saa dakika", "%d %m %Y %H %M"),
        ("tarehe saa", "%Y-%m-%d %H%M"),
    ],
)
def test_a_column_for_each_part(loader, headings, parts):
    columns = {name: QUARTERS.strftime(part) for name, part in zip(headings.split(), parts.split(), strict=True)}
    assert loaded_starts(loader, QUARTERS, columns) == list(QUARTERS)


def test_hours_from_1_with_minutes(loader):
    columns = {"date": QUARTERS.date, "hour": QUARTERS.hour + 1, "minute": QUARTERS.minute}
    assert loaded_starts(loader, QUARTERS, columns) == list(QUARTERS)


RANGES = {
    "AM at the end": lambda h: f"{h % 12 or 12}:00-{(h + 1) % 12 or 12}:00{'AP'[(h + 1) % 24 // 12]}M",
    "bare hours with AM": lambda h: f"{h % 12 or 12}-{(h + 1) % 12 or 12} {'ap'[(h + 1) % 24 // 12]}m",
    "French": lambda h: f"{h}h à {h + 1}h",
    "dots": lambda h: f"{h:02}.00-{h + 1:02}.00",
    "bare hours": lambda h: f"{h}-{h + 1}",
    "a portal's": lambda h: f"_{h % 12 or 12}_00_{(h + 1) % 12 or 12}_00{'ap'[(h + 1) % 24 // 12]}m",
}


@pytest.mark.parametrize("form", RANGES)
@pytest.mark.parametrize("hours", [range(24), range(7, 19)])
def test_ranges_of_hours_as_headings(loader, form, hours):
    loader.load(as_csv({"site": ["A"], "date": "2024-05-14", **{RANGES[form](hour): 100 + hour for hour in hours}}))
    assert [row[1:] for row in loader.rows()] == [(f"2024-05-14 {hour:02}:00:00", 100 + hour) for hour in hours]
    assert loader.settings.source.stamps == "start"


@pytest.mark.parametrize("form", list(RANGES)[:-1])
@pytest.mark.parametrize("heading", ["hour", "saa"])
def test_ranges_of_hours_in_a_column(loader, form, heading):
    assert loaded_starts(loader, HOURS, {"date": HOURS.date, heading: list(map(RANGES[form], HOURS.hour))}) == list(
        HOURS
    )


@pytest.mark.parametrize(("zone", "month"), [("Europe/Warsaw", 11), ("Europe/Zagreb", 10)])
def test_the_zone_settles_a_month_that_differs_by_language(loader, zone, month):
    loader.load(["time,flow", "5 lis 2023 08:00,5", "5 lis 2023 09:00,6"], "--timezone", zone)
    assert loader.times()[0].month == month
