"""Totals, classes and occupancies are not taken for counts of their own."""

import numpy as np
import pandas as pd
import pytest

from tests.support.exports import as_csv, counts_at, speeds_at

TIMES = pd.date_range("2024-03-13", periods=48, freq="1h")
A, B = counts_at(TIMES, 1), counts_at(TIMES, 2)
BOTH = np.add(A, B).tolist()
BINS = np.array([np.random.default_rng(count).multinomial(count, [0.1, 0.6, 0.3, 0]) for count in A]).T
WIDE = {"time": TIMES, "Elm": BOTH, "Elm north": A, "Elm south": B}


def rows_by(column, **series):
    return as_csv(*({"site": "K7", column: name, "time": TIMES, "flow": own} for name, own in series.items()))


@pytest.mark.parametrize(
    "content",
    [as_csv(WIDE), rows_by("direction", N=A, S=B, both=BOTH), rows_by("lane", **{"0": BOTH, "1": A, "2": B})],
    ids=["column", "direction", "lane"],
)
def test_a_total_is_found_by_its_sum_and_left_out(loader, content):
    out = loader.load(content)
    assert "is the sum of" in out
    assert "96 loaded" in out
    assert sorted(loader.series().values()) == sorted([A, B])


def test_a_total_that_was_asked_for_once_stays_a_detector(loader):
    loader.load(as_csv(WIDE), "--keep-totals")
    assert "144 loaded" in loader.load(as_csv(WIDE | {"time": TIMES + pd.Timedelta(days=2)}))


def test_a_total_stays_if_it_has_readings_that_its_parts_lack(loader):
    loader.load(as_csv(WIDE | {"Elm north": [*A[:40], *[None] * 8]}))
    assert loader.series()["Elm", "value"] == BOTH


def test_a_total_with_a_number_of_its_own_is_loaded_with_a_warning(loader):
    assert "give it a sum_of" in loader.load(as_csv({"time": TIMES, "5000": BOTH, "5100": A, "5200": B}))
    assert len(loader.series()) == 3


@pytest.mark.parametrize(
    "headings", [("<20 MPH", "21-40 MPH", "41-60 MPH", "61+ MPH"), ("Speed 1", "Speed 2", "Speed 3", "Speed 4")]
)
def test_counts_by_speed_are_part_of_their_volume(loader, headings):
    columns = {"time": TIMES, "Volume": A, "Mean speed": speeds_at(TIMES, 0), **dict(zip(headings, BINS, strict=True))}
    assert "add up to 'Volume'" in loader.load(as_csv(columns))
    assert loader.kinds() == {"volume": "count", "mean_speed": "speed"}


def test_counts_by_speed_with_no_volume_are_counts(loader):
    loader.load(as_csv({"time": TIMES, **{f"{n}1-{n + 1}0 km/h": own for n, own in enumerate(BINS, 2)}}))
    assert list(loader.kinds().values()) == ["count"] * 4


def test_the_speeds_of_lanes_stay_speeds(loader):
    speeds = {f"Speed lanes {n}-{n + 1}": np.rint(speeds_at(TIMES, n)) for n in (1, 3, 5)}
    loader.load(as_csv({"site": "K7", "time": TIMES, **speeds}))
    assert set(loader.kinds().values()) == {"speed"}


@pytest.mark.parametrize(
    ("count", "share", "more", "digits"),
    [("D{}Z", "D{}B", {"Bezeichnung": "A 20"}, 0), ("V{}", "O{}", {}, 0), ("D{}_n", "D{}_tc", {}, 1)],
)
def test_an_occupancy_beside_each_count_is_an_occupancy(loader, count, share, more, digits):
    columns = {"time": TIMES, **more}
    for number, own in enumerate((A, B), 1):
        columns |= {count.format(number): own, share.format(number): np.round(np.divide(own, 9), digits)}
    loader.load(as_csv(columns))
    assert loader.kinds() == {"count": "count", "occupancy": "occupancy"}
    assert [own for (_, name), own in loader.series().items() if name == "count"] == [A, B]


def test_letters_for_directions_are_no_occupancy(loader):
    loader.load(as_csv({"time": TIMES, "D1N": A, "D1O": np.floor_divide(B, 9), "D2N": B, "D2O": np.floor_divide(A, 9)}))
    assert len(loader.series()) == 4
    assert loader.kinds() == {"value": "count"}


@pytest.mark.parametrize("text", [{"TrafficType": "Velo"}, {"Vehicle": "Car"}, {"Flow": "Northbound"}])
def test_a_text_column_beside_the_total_is_no_measure(loader, text):
    loader.load(as_csv({"site": "K7", "time": TIMES, **text, "Total": A}))
    assert loader.series() == {("K7", "total"): A}


def test_headings_that_differ_only_in_a_sign_get_different_names(loader):
    loader.load(as_csv({"site": "K7", "time": TIMES, "< 5,6m": A, "> 5,6m": B}))
    assert set(loader.kinds()) == {"under_5_6m", "over_5_6m"}
