"""Rows that are off the grid, finer than it, repeated, or split into lanes."""

import random
from datetime import timedelta

import pytest

from pfnc_tasks.errors import DataError
from pfnc_tasks.ingest.grid import day as grid
from tests.support.sources import COLUMNS, HOUR, cells_of, plain_rows, seen, some_readings

SECOND = timedelta(seconds=1)
LANES = COLUMNS | {"lane": "INTEGER"}


def finer(readings, parts, step, rng):
    """Each count is split at random, and each speed is spread evenly about its mean."""
    pieces = []
    for one in readings:
        cuts = [0, *sorted(rng.randint(0, int(one.flow)) for _ in range(parts - 1)), one.flow]
        pieces += [
            one._replace(
                start=one.start + part * step,
                flow=float(cuts[part + 1] - cuts[part]),
                speed=one.speed + part - (parts - 1) / 2,
            )
            for part in range(parts)
        ]
    return pieces


def jittered(readings, seconds, rng):
    return [one._replace(start=one.start + rng.randint(-seconds, seconds) * SECOND) for one in readings]


def in_lanes(readings, rng):
    """Two lanes whose speeds differ, and whose mean weighted by flow is the reading's."""
    rows = []
    for detector, time, flow, speed in plain_rows(readings):
        first = rng.randint(0, int(flow))
        second = flow - first
        rows += [
            (detector, time, first, speed + 9 * second / flow, 1),
            (detector, time, second, speed - 9 * first / flow, 2),
        ]
    return rows


def assert_close(cells, readings):
    assert cells == {key: pytest.approx(values) for key, values in cells_of(readings).items()}


@pytest.mark.parametrize("seed", range(4))
def test_any_mixture_of_untidiness_gives_the_tidy_result(database, seed):
    rng = random.Random(f"{seed} {database.backend}")
    readings = some_readings(seed)
    parts, stamps, lanes = rng.choice([1, 4, 6]), rng.choice(["start", "end"]), rng.random() < 0.5
    step = HOUR / parts
    pieces = [one._replace(flow=one.flow + 1) for one in finer(readings, parts, step, rng)]
    pieces = [one._replace(start=one.start + step * (stamps == "end")) for one in pieces]
    pieces = jittered(pieces, rng.choice([0, step // SECOND // 10]), rng)
    rows = in_lanes(pieces, rng) if lanes else [(*row, None) for row in plain_rows(pieces)]
    copies = rng.sample(rows, 20)
    rows = rng.sample(rows + copies, len(rows) + 20)
    result = database.read(rows, LANES, source={"stamps": stamps, "lane": "lane" if lanes else None})
    expected = [one._replace(flow=one.flow + parts) for one in readings]
    assert result.whole.keys() == result.raw.keys()
    assert {key: values[0] for key, values in result.whole.items()} == {one[:2]: one.flow for one in expected}
    if parts == 1 or not lanes:  # else speeds are averaged within a lane before lanes are weighted
        assert_close(result.whole, expected)
    assert result.rows == len(rows)
    assert result.total("merged")["duplicate"] == 20
    assert result.total("rejected") == {}


def test_thirty_seconds_merge_into_five_minutes(database):
    rng = random.Random(0)
    readings = some_readings(detectors=("a", "b"), days=1, step=300 * SECOND)[:120]
    rows = plain_rows(jittered(finer(readings, 10, 30 * SECOND, rng), 3, rng))
    result = database.read(rows, interval="5min")
    assert_close(result.whole, readings)
    assert result.total("merged") == {"combined": 9 * len(readings)}


@pytest.mark.parametrize("minutes", [7, 30, -7])
def test_stamps_off_the_grid_go_to_the_slot_that_they_cover_most(sqlite, minutes):
    readings = some_readings()
    late = [one._replace(start=one.start + timedelta(minutes=minutes)) for one in readings]
    assert sqlite.read(plain_rows(late)).raw == cells_of(readings)


def test_stamps_in_the_last_minute_close_their_interval(sqlite):
    readings = some_readings()
    late = [one._replace(start=one.start + timedelta(minutes=59)) for one in readings]
    assert sqlite.read(plain_rows(late), source={"stamps": "end"}).raw == cells_of(readings)


def test_a_partly_covered_slot_does_not_pass_as_a_low_count(database):
    pieces = [one._replace(flow=10.0, speed=50.0) for one in some_readings(detectors=("a",), step=HOUR / 6, gaps=0)]
    most, little = ("a", pieces[60].start), ("a", pieces[120].start)
    result = database.read(plain_rows(pieces[:61] + pieces[63:121] + pieces[125:]))
    assert (result.raw[most], result.whole[most]) == ((40, 50), (60, 50))
    assert (result.raw[little], result.whole[little]) == ((20, 50), (None, 50))


def test_detectors_may_differ_in_how_often_they_report(sqlite):
    readings = some_readings(detectors=("a", "b"))
    fine = finer([one for one in readings if one.detector == "a"], 4, HOUR / 4, random.Random(0))
    assert_close(sqlite.read(plain_rows(fine + [one for one in readings if one.detector == "b"])).whole, readings)


@pytest.mark.parametrize(("hours", "found"), [(0.25, "15min"), (1, "1h"), (6, "6h"), (24, "24h")])
def test_coarser_readings_are_refused_with_the_interval_found(sqlite, hours, found):
    rows = plain_rows(some_readings(step=hours * HOUR, days=2 if hours < 6 else 8, gaps=0.05))
    with pytest.raises(DataError, match=f'come every {found}, but interval is 5min. Set interval = "{found}"'):
        sqlite.read(rows, interval="5min", window_days=8)


def test_counts_that_straddle_slots_are_refused(sqlite):
    with pytest.raises(DataError, match="every 2min, which does not divide the interval of 5min"):
        sqlite.read(plain_rows(some_readings(step=120 * SECOND, detectors=("a",))), interval="5min")


def test_of_conflicting_rows_the_fullest_then_the_highest_wins_in_any_order(database):
    readings = some_readings(gaps=0)
    rows = plain_rows(readings)
    station, time, flow, speed = rows[-1]
    rows += [(station, time, flow - 1, speed + 1), (station, time, flow + 50, None), (station, time, flow, None)]
    results = [database.read(order) for order in (rows, rows[::-1])]
    for result in results:
        assert result.raw == cells_of(readings)
        assert (result.total("rejected"), result.total("merged")) == ({"conflict": 2}, {"duplicate": 1})
        assert result.days[-1].index.rows.conflicts == ["a at 23:00:00"] * 2
    assert len({result.days[-1].index.fingerprint for result in results}) == 1


def test_a_count_sent_again_moments_later_is_not_added(sqlite):
    readings = some_readings()
    again = [one._replace(start=one.start + 20 * SECOND) for one in readings]
    assert sqlite.read(plain_rows(readings + again)).whole == cells_of(readings)


def test_lanes_add_up_with_speeds_weighted_by_flow(database):
    readings = some_readings()
    result = database.read(in_lanes(readings, random.Random(0)), LANES, source={"lane": "lane"})
    assert_close(result.whole, readings)
    assert result.total("merged") == {"combined": len(readings)}


@pytest.mark.parametrize("loss", ["absent", None, -1, -20])
def test_a_lost_lane_does_not_pass_as_a_drop_in_traffic(sqlite, loss):
    readings = some_readings(detectors=("a",), gaps=0)
    rows = [(*row[:2], 10.0 * lane, 50.0, lane) for row in plain_rows(readings) for lane in (1, 2, 3)]
    rows[-1:] = [] if loss == "absent" else [(*rows[-1][:2], loss, 50.0, 3)]
    result = sqlite.read(rows, LANES, source={"lane": "lane", "missing": [-1]})
    key = ("a", readings[-1].start)
    assert (result.raw.pop(key), result.whole.pop(key)) == ((30, 50), (None, 50))
    assert set(result.whole.values()) == {(60, 50)}


def test_a_stray_lane_label_does_not_make_every_other_slot_partial(sqlite):
    readings = some_readings(detectors=("a",), gaps=0)
    rows = [(*row, 1) for row in plain_rows(readings)]
    result = sqlite.read([*rows, (*rows[0][:2], 0.0, None, 99)], LANES, source={"lane": "lane"})
    assert result.whole == cells_of(readings)


def test_the_result_does_not_depend_on_how_rows_are_split_into_blocks(sqlite, monkeypatch):
    rows = in_lanes(some_readings(), random.Random(0))
    rows += [(*row[:2], 0, 1, row[4]) for row in rows[::7]] + [(None, *rows[0][1:])]
    settings = sqlite.settings(sqlite.table(rows, LANES), source={"lane": "lane"})
    whole = seen(settings)
    monkeypatch.setattr(grid, "_BLOCK_ROWS", 1)
    split = seen(settings)
    assert split.raw == whole.raw
    assert [day.index.rows for day in split.days] == [day.index.rows for day in whole.days]


def test_merging_leaves_a_stuck_value_exactly_as_it_is(sqlite):
    pieces = [one._replace(speed=65.1) for one in some_readings(step=HOUR / 12, days=1)]
    assert {speed for _, speed in sqlite.read(plain_rows(pieces)).raw.values()} == {65.1}


def test_a_zero_speed_with_no_vehicle_does_not_slow_its_slot(sqlite):
    pieces = some_readings(detectors=("a",), step=HOUR / 4, days=1, gaps=0)
    pieces = [one._replace(flow=5.0 * (place % 2), speed=60.0 * (place % 2)) for place, one in enumerate(pieces)]
    assert set(sqlite.read(plain_rows(pieces)).raw.values()) == {(10, 60)}
