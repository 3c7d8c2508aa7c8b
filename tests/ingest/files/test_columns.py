"""Detectors and measures are told apart by their values, under headings in no known language."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from pfnc_tasks.ingest.files.formats import cells
from tests.support.exports import as_csv, counts_at, speeds_at

TIMES = pd.date_range("2024-05-14", periods=48, freq="h")
A, B, C, D = (counts_at(TIMES, seed, peak) for seed, peak in enumerate((300, 200, 90, 30)))
V, W = speeds_at(TIMES, 1), speeds_at(TIMES, 2)
NO_READINGS = {
    "zz": (np.arange(48) + 501, "a row number or id"),
    "yy": (np.random.default_rng(0).permutation(48), "a row number or id"),
    "xx": (7, "constant"),
    "ww": (60.1699 + np.random.default_rng(0).normal(0, 1e-5, 48).round(6), "a coordinate"),
    "vv": ((np.arange(48) % 11 == 0).astype(int), "a flag of 0 and 1"),
    "uu": (TIMES.hour, "a part of the date"),
    "ss": (TIMES.day_of_week + 1, "a part of the date"),
    "rr": ((8 * np.sin(np.arange(48) / 4)).round(1), "the weather, or other numbers"),
}


@pytest.mark.parametrize("name", NO_READINGS)
@pytest.mark.parametrize("is_wide", [True, False])
def test_other_numbers_are_left_out_with_the_reason(loader, name, is_wide):
    values, reason = NO_READINGS[name]
    if is_wide:
        out = loader.load(as_csv({name: values, "wakati": TIMES, "Uhuru": A, "Moi": B}))
        assert loader.series() == {("Uhuru", "value"): A, ("Moi", "value"): B}
    else:
        out = loader.load(as_csv({name: values, "station": "K1", "wakati": TIMES, "magari": A}))
        assert loader.series() == {("K1", "magari"): A}
    assert f"Left out   {name!r}: {reason}" in out


@pytest.mark.parametrize(
    "headings",
    [
        ("Speedwell Avenue", "Elm Street", "Traffic Way"),
        ("Quality Street", "Snow Hill", "Central Station"),
        ("100412", "100413", "200017"),
        ("Lane 1 Flow", "Lane 2 Flow", "Lane 3 Flow"),
    ],
)
def test_any_heading_may_be_a_detector(loader, headings):
    loader.load(as_csv({"time": TIMES, **dict(zip(headings, (A, B, C), strict=True))}))
    found = {detector: values for (detector, _), values in loader.series().items()}
    assert found == {name.removesuffix(" Flow"): values for name, values in zip(headings, (A, B, C), strict=True)}


def test_dead_stuck_and_quiet_detectors_are_no_constants_or_flags(loader):
    loader.load(as_csv({"time": TIMES, "A1": A, "A2": 255, "A3": np.arange(48) // 47, "Elm": 0, "Oak": B}))
    assert set(loader.table().detector) == {"A1", "A2", "A3", "Elm", "Oak"}
    loader.load(as_csv({"time": TIMES + timedelta(days=2), "A1": A, "Oak": 255}))
    assert loader.series()["Oak", "value"] == B + [255] * 48


@pytest.mark.parametrize(
    "columns",
    [
        {"Elm": A, "Oak": B, "Ash": np.random.default_rng(0).poisson(100, 48)},
        {"Elm": counts_at(TIMES, 0, 3), "Oak": counts_at(TIMES, 1, 2), "Ash": np.arange(48) // 45},
    ],
)
def test_a_busy_or_a_quiet_street_is_a_detector_like_the_others(loader, columns):
    loader.load(as_csv({"time": TIMES, **columns}))
    assert loader.series() == {(name, "value"): list(values) for name, values in columns.items()}


def test_a_count_beside_a_speed_is_one_detector_and_the_other_reading_is_shown(loader):
    out = loader.load(as_csv({"wakati": TIMES, "mwendo": V, "magari": A}))
    assert loader.series() == {("export", "magari"): A, ("export", "mwendo"): V}
    assert list(loader.kinds().items()) == [("magari", "count"), ("mwendo", "level")]
    assert "--layout long" in out
    assert "--layout detector-columns" in out


@pytest.mark.parametrize(("count", "speed"), [("flow", "speed"), ("magari", "mwendo")])
@pytest.mark.parametrize("site", [{}, {"station": "K1"}])
def test_lanes_with_a_count_and_a_speed_each(loader, site, count, speed):
    lanes = {f"Njia 1 {count}": A, f"Njia 1 {speed}": V, f"Njia 2 {count}": B, f"Njia 2 {speed}": W}
    loader.load(as_csv({**site, "time": TIMES, **lanes}))
    first, second = (f"{'K1/' * len(site)}Njia {lane}" for lane in (1, 2))
    assert loader.series() == {(first, count): A, (first, speed): V, (second, count): B, (second, speed): W}


@pytest.mark.parametrize(
    ("columns", "measures"),
    [
        ({"value": A}, ["value"]),
        ({"Total": A}, ["total"]),
        ({"Total": A, "speed": V}, ["total", "speed"]),
        (
            {"Bike Total": C, "Car Total": A, "Large vehicle Total": D},
            ["car_total", "bike_total", "large_vehicle_total"],
        ),
        ({"baiskeli": C, "magari": A, "Large vehicles": D}, ["magari", "baiskeli", "large_vehicles"]),
        ({"cars": A, "vans": B, "Total": np.add(A, B)}, ["total", "cars", "vans"]),
        ({"flow a": A, "flow b": B, "Total": np.add(A, B)}, ["flow_a", "flow_b"]),
        ({"flow": np.add(A, B), "cars": A, "vans": B}, ["flow"]),
        ({"flow": np.add(A, D), "lorries": D}, ["flow"]),
        ({"Number": A, "record no": np.arange(48) * 7}, ["number"]),
    ],
)
def test_totals_and_modes(loader, columns, measures):
    loader.load(as_csv({"site": 3104, "time": TIMES, **columns}))
    assert list(loader.kinds().items()) == [(name, "speed" if name == "speed" else "count") for name in measures]


def test_a_total_that_is_no_sum_is_kept_beside_detectors(loader):
    loader.load(as_csv({"time": TIMES, "Total": A, "Bikes": C, "Lorries": D}))
    assert loader.series()["Total", "value"] == A


@pytest.mark.parametrize("heading", ["intersection_uid", "makutano"])
@pytest.mark.parametrize("sites", [(214, 215), ("Elm at Oak", "Mill Cross")])
@pytest.mark.parametrize("in_one_file", [True, False])
def test_sites_that_are_counted_on_different_days_stay_apart(loader, heading, sites, in_one_file):
    days = [
        [
            {"time": TIMES[day], "mguu": leg, "zamu": turn, "volume": counts[day], heading: site}
            for (leg, turn), counts in {("N", 1): A, ("N", 2): B, ("S", 1): C, ("S", 2): D}.items()
        ]
        for site, day in zip(sites, (slice(24), slice(24, 48)), strict=True)
    ]
    for frames in [days[0] + days[1]] if in_one_file else days:
        loader.load(as_csv(*frames))
    assert sorted(loader.series().values()) == sorted(each[at : at + 24] for each in (A, B, C, D) for at in (0, 24))


@pytest.mark.parametrize(
    "values", [{"siku": TIMES.day_name()}, {"weather": ["sun"] * 24 + ["fog"] * 24}, {"aina": ["w"] * 24 + ["s"] * 24}]
)
def test_what_changes_with_the_day_is_no_site(loader, values):
    loader.load(as_csv({"time": TIMES, "flow": A, **values}))
    assert loader.series() == {("export", "flow"): A}


@pytest.mark.parametrize("label", ["Site Code:,", "Kituo:,", "Site "])
@pytest.mark.parametrize("is_wide", [True, False])
def test_the_site_in_the_title_comes_before_its_channels(loader, label, is_wide):
    for site, (first, second) in {704521: (A, B), 704536: (C, D)}.items():
        frames = [{"time": TIMES, "Njia 1": first, "Njia 2": second}]
        if not is_wide:
            frames = [{"time": TIMES, "njia": f"0{n}", "value": each} for n, each in enumerate((first, second), 1)]
        loader.load(as_csv(*frames, title=f"Start Date:,5/14/2024\n{label}{site}\n"))
    assert [(name[:7], values) for (name, _), values in loader.series().items()] == [
        *(("704521/", A), ("704521/", B), ("704536/", C), ("704536/", D))
    ]


def test_channels_of_an_unnamed_site_do_not_mix_with_another_sites(loader):
    loader.load(as_csv({"time": TIMES, "Channel 1": A, "Channel 2": B}))
    other = as_csv({"time": TIMES, "Channel 1": C, "Channel 2": D})
    assert "pass --detector-id" in loader.refusal(other)
    loader.load(other, "--detector-id", "Elm")
    assert loader.series()["Elm/Channel 2", "value"] == D


def test_a_table_whose_channels_have_no_site_is_still_added_to(loader):
    channels = {"time": TIMES, "Channel 1": A, "Channel 2": B}
    loader.load(as_csv(channels))
    out = loader.load(as_csv(channels, title="Site: 7045\n"))
    assert "0 loaded, 96 already" in out
    assert "names the site '7045'" in out


def test_a_column_that_first_changes_beyond_the_sample_is_pointed_out(loader, monkeypatch):
    monkeypatch.setattr(cells, "BLOCK_CELLS", 1)
    times = pd.date_range("2024-05-14", periods=240, freq="h")
    out = loader.load(as_csv({"time": times, "flow": counts_at(times, 0), "kituo": np.repeat([7, 9], 120)}))
    assert "'kituo': left out for having one value, but has others further down" in out


def test_non_breaking_spaces_do_not_split_a_detector(loader):
    names = np.repeat(["Mill Lane", "Mill Lane\xa0", "Mill\xa0Lane", "Mill\u202fLane\u200b"], 12)
    loader.load(as_csv({"site": names, "time": TIMES, "flow": A}))
    assert loader.series() == {("Mill Lane", "flow"): A}


@pytest.mark.parametrize("heading", ["tmc_code", "kipande"])
@pytest.mark.parametrize("share", [0.06, 0.3])
def test_a_sparse_grid_keeps_its_interval_and_its_detectors(loader, heading, share):
    grid, rng = pd.date_range("2024-05-14", periods=400, freq="15min"), np.random.default_rng(3)
    times = {name: grid[rng.random(len(grid)) < share] for name in ("131+074", "131-075", "131P076", "131N077")}
    loader.load(
        as_csv(*({heading: name, "time": own, "muda": speeds_at(own, len(own))} for name, own in times.items()))
    )
    assert loader.settings.interval == loader.settings.source.cadence == timedelta(minutes=15)
    assert loader.series() == {(name, "muda"): speeds_at(own, len(own)) for name, own in times.items()}


def test_a_longer_interval_writes_the_cadence_too(loader):
    times = pd.date_range("2024-05-14 00:05", periods=24, freq="5min")
    out = loader.load(as_csv({"site": "A", "end": times, "flow": 5}), "--interval", "15min")
    assert (loader.settings.interval, loader.settings.source.cadence) == (timedelta(minutes=15), timedelta(minutes=5))
    assert "every 5min, merged into slots of 15min (source.cadence is 5min)" in out
    assert "0 loaded" in loader.load(
        as_csv({"site": "A", "start": times - times.freq, "flow": 5}), "--interval", "15min"
    )


@pytest.mark.parametrize("title", ["", "Station export\n"])
def test_a_file_with_no_header_takes_its_names_from_a_flag(loader, title):
    text = title + as_csv({"a": TIMES, "b": 400123, "c": "N", "d": A, "e": V, "f": B}).partition("\n")[2]
    assert "no header above" in (error := loader.refusal(text))
    assert "Pass --columns with the names of its 6 columns" in error
    assert "--columns has 7 names" in loader.refusal(text, "--columns", "a,b,c,d,e,f,g")
    assert "'column 6': not named in --columns" in loader.load(text, "--columns", "time,station,,flow,speed")
    assert loader.series() == {("400123", "flow"): A, ("400123", "speed"): V}


def test_a_quiet_count_is_no_part_of_the_id(loader):
    truth = {(site, loop): counts_at(TIMES, site + loop, 3) for site in (31, 32) for loop in (2, 6)}
    loader.load(as_csv(*({"time": TIMES, "kituo": a, "kitanzi": b, "jumla": own} for (a, b), own in truth.items())))
    assert sorted(loader.series().values()) == sorted(truth.values())


def test_modes_that_are_counted_by_day_alone_are_counts(loader):
    day = slice(8, 19)
    loader.load(as_csv({"site": "K1", "time": TIMES[day], "magari": B[day], "total": A[day]}))
    assert loader.kinds() == {"total": "count", "magari": "count"}


def test_a_title_that_may_name_the_site_is_used_or_pointed_out(loader):
    channels = {"time": TIMES, "Voie 1": A, "Voie 2": B}
    assert "'Rue Haute/Voie 1'" in loader.load(as_csv(channels, title="Emplacement:,Rue Haute\n"))
    assert "No site was found in its title" in loader.load(as_csv(channels, title="Mahali:,Rue Basse\n"))
