"""A list of single vehicles becomes counts and mean speeds."""

import numpy as np
import pandas as pd
import pytest

from tests.support.exports import as_csv, speeds_at


def vehicles(count=600, start="2024-04-16", hours=30):
    rng = np.random.default_rng(count)
    times = pd.Timestamp(start) + pd.to_timedelta(np.sort(rng.integers(0, 3600 * hours, count)), unit="s")
    columns = {"No.": np.arange(count) + 1, "time": times, "channel": rng.integers(1, 3, count)}
    return pd.DataFrame(columns | {"class": rng.integers(1, 9, count), "speed": rng.normal(48, 7, count).round(1)})


def by_slot(frame, slot="15min"):
    return frame.groupby(frame.time.dt.floor(slot)).speed


@pytest.mark.parametrize(
    "change",
    [
        lambda frame: frame,
        lambda frame: frame[::-1],
        lambda frame: frame.set_axis(["namba", "wakati", "njia", "aina", "mwendo"], axis=1),
        lambda frame: frame.rename(columns={"No.": "Vehicle", "class": "Vehicle class", "channel": "lane"}),
        lambda frame: frame.assign(time=frame.time.dt.floor("min")),
        lambda frame: frame.assign(speed=frame.speed * (3 - 2 * frame.channel)),
    ],
    ids=["plain", "newest first", "another language", "other names", "whole minutes", "signed speeds"],
)
def test_each_slot_has_its_count_and_mean_speed(loader, change):
    frame = vehicles()
    loader.load(as_csv(change(frame)))
    assert list(loader.kinds().values()) == ["count", "speed"]
    found = {(detector[-1], loader.kinds()[name]): values for (detector, name), values in loader.series().items()}
    slots = pd.date_range(frame.time.min().floor("15min"), frame.time.max(), freq="15min")
    assert (loader.times(), len(found)) == (list(slots), 4)
    for channel, own in frame.groupby("channel"):
        assert found[str(channel), "count"] == by_slot(own).size().reindex(slots, fill_value=0).tolist()
        assert found[str(channel), "speed"] == pytest.approx(by_slot(own).mean().tolist(), abs=0.006)
    assert "0 loaded" in loader.load(as_csv(change(frame)))


def test_times_alone_are_counted_in_the_given_slots(loader):
    frame = vehicles()
    loader.load(as_csv({"site": "A", "time": frame.time}), "--interval", "1h")
    assert loader.series() == {("A", "count"): by_slot(frame, "h").size().tolist()}


def test_an_unmeasured_speed_counts_as_a_vehicle_but_not_in_the_mean(loader):
    lines = ["time,speed", *(f"2024-04-16 08:0{n}:1{n},{speed}" for n, speed in enumerate((50, 0, "", 60)))]
    loader.load(lines, "--layout", "vehicles")
    assert loader.rows() == [("export", "2024-04-16 08:00:00", 4, 55)]


def test_a_day_with_no_vehicle_is_a_gap(loader):
    loader.load(as_csv(vehicles(hours=24), vehicles(500, "2024-04-18", 24)))
    assert {time.day for time in loader.times()} == {16, 18}


@pytest.mark.parametrize("day", ["2024-03-30 22:00", "2024-10-26 22:00"])
@pytest.mark.parametrize("has_offsets", [True, False])
def test_clock_changes(loader, day, has_offsets):
    frame = vehicles(start=day, hours=6).drop(columns="channel")
    local = frame.time.dt.tz_localize("UTC").dt.tz_convert(loader.zone)
    out = loader.load(
        as_csv(frame.assign(time=local if has_offsets else local.dt.tz_localize(None))), "--interval", "1h"
    )
    assert loader.series()["export", "count"] == by_slot(frame, "h").size().tolist()
    assert "Warning" not in out


@pytest.mark.parametrize(
    ("step", "share", "jitter"), [("1min", 0.3, 0), ("30s", 0.2, 0), ("5min", 0.3, 4), ("5min", 1, 50)]
)
def test_a_polled_speed_is_no_list_of_vehicles(loader, step, share, jitter):
    grid, rng = pd.date_range("2024-04-16", periods=600, freq=step), np.random.default_rng(0)
    times = (grid + pd.to_timedelta(rng.integers(0, jitter + 1, 600), unit="s"))[rng.random(600) < share]
    loader.load(as_csv({"site": "A", "time": times, "speed": speeds_at(times, 0)}))
    assert loader.series() == {("A", "speed"): speeds_at(times, 0)}


@pytest.mark.parametrize(
    "change",
    [
        lambda frame: frame.assign(occupancy=frame.speed * 9),
        lambda frame: frame.drop(columns="speed").set_axis(["namba", "wakati", "njia", "aina"], axis=1),
    ],
    ids=["time on the loop", "no speed"],
)
def test_other_columns_do_not_hide_the_vehicles(loader, change):
    loader.load(as_csv(change(vehicles())))
    assert loader.table()["count"].sum() == 600


def test_irregular_rows_that_may_not_be_vehicles_are_kept_with_a_warning(loader):
    frame = vehicles()
    assert "it needs --layout vehicles" in loader.load(as_csv({"site": "A", "time": frame.time, "value": frame.speed}))
    assert len(loader.table()) == 600
