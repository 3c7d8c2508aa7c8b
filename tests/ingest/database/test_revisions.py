"""Rows that are sent again with new values, and values that the vendor flags."""

import random
from datetime import date

import pytest

from tests.support.sources import COLUMNS, cells_of, plain_rows, some_readings

AUTUMN = date(2021, 11, 7)


@pytest.mark.parametrize(
    ("kind", "old", "new"),
    [
        ("INTEGER", 9, 10),
        ("INTEGER", None, 0),
        ("text", "v9", "v10"),
        ("naive", "2022-01-15 00:10:00", "2022-01-15 00:10:00.500"),
        ("zoned", "2022-01-15 00:10:00", "2022-01-15 03:00:00"),
    ],
)
def test_the_highest_revision_wins_whole(database, kind, old, new):
    readings = some_readings()
    readings[0] = readings[0]._replace(speed=None)
    rows = [(*row, new) for row in plain_rows(readings)]
    earlier = [(*row[:2], row[2] + (-1) ** place, 50.0, old) for place, row in enumerate(rows[:20])]
    rows = random.Random(0).sample(rows + earlier, len(rows) + 20)
    result = database.read(rows, COLUMNS | {"loaded": kind}, source={"revision": "loaded"})
    assert result.raw == cells_of(readings)
    assert (result.total("merged"), result.total("rejected")) == ({"revised": 20}, {})


@pytest.mark.parametrize("revisions", [("1", "1"), ("draft", "2")])
def test_rows_that_no_revision_tells_apart_conflict(sqlite, revisions):
    rows = [(*row, revisions[0]) for row in plain_rows(some_readings())]
    rows.append((*rows[0][:2], 0.0, 1.0, revisions[1]))
    result = sqlite.read(rows, COLUMNS | {"loaded": "text"}, source={"revision": "loaded"})
    assert result.total("rejected") == {"conflict": 1}


@pytest.mark.parametrize("each_row_its_own", [False, True])
def test_a_revision_is_not_taken_for_the_repeated_hour(sqlite, each_row_its_own):
    readings = some_readings(last=AUTUMN, gaps=0)
    first = [one._replace(flow=one.flow + 5) for one in readings]
    rows = plain_rows(first + readings)
    rows = [(*row, place if each_row_its_own else place // len(first)) for place, row in enumerate(rows)]
    result = sqlite.read(rows, COLUMNS | {"loaded": "INTEGER"}, last=AUTUMN, source={"revision": "loaded"})
    assert result.raw == cells_of(readings)


@pytest.mark.parametrize("kind", ["double", "single"])
def test_a_flag_takes_one_measure_and_leaves_the_others(database, kind):
    readings = some_readings()
    flags = ["5% bad: x", None] * 5 + ["ok"] * (len(readings) - 10)
    rows = [(*row, flag) for row, flag in zip(plain_rows(readings), flags, strict=True)]
    where = "flag NOT LIKE '%bad: x' -- the vendor's"
    result = database.read(rows, COLUMNS | {"speed": kind, "flag": "text"}, measures={"speed": {"where": where}})
    assert result.raw == cells_of([one._replace(speed=None) for one in readings[:10]] + readings[10:])


@pytest.mark.parametrize(("where", "named"), [(None, {"pct_observed"}), ("PCT_OBSERVED > 50", set())])
def test_a_quality_column_that_varies_is_noticed_until_it_is_used(database, where, named):
    rows = [(*row, 100 * (place % 9 > 0), "ok") for place, row in enumerate(plain_rows(some_readings()))]
    columns = COLUMNS | {"pct_observed": "double", "status": "text"}
    assert database.read(rows, columns, measures={"flow": {"where": where}}).days[-1].index.signs.quality == named
