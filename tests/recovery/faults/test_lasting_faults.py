"""Faults that only a detector's history shows."""

from datetime import timedelta

import numpy as np
import pytest

from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.recovery.verdict.episodes import network_figure, open_episodes
from tests.support.road import LAST_DAY, hours, judged_at_night, night, road

DAYS = 59  # the last is a Friday


def counts(days=DAYS, slots=24, detectors=8, seed=0):
    return road(detectors, days, slots, seed)["count"]


def chatter(values, rng):
    values[0, -2:] += rng.exponential(200, values[0, -2:].shape).round()


def flicker(values, rng):
    values[0, -2:, ::2] = (values[0, -2:, ::2] * rng.uniform(0, 0.6, values[0, -2:, ::2].shape)).round()


def frozen(values, rng):
    values[0, -2:] = 300 + rng.integers(-1, 2, values[0, -2:].shape)


def capped(values, rng):
    values[0, -3:] = np.minimum(values[0, -3:], round(0.5 * values[0].max()))


def late(values, rng):
    values[0, -3:] = np.roll(values[0], values.shape[2] // 12)[-3:]


def resent(values, rng):
    values[0, -1] = values[0, -3]


def swapped(values, rng):
    values[1] = np.roll(values[1], values.shape[2] // 8)  # so that no diversion could do the same
    truth = values.copy()
    values[:2, -3:] = values[1::-1, -3:].copy()
    return truth


def drifting(values, rng):
    values[0, -25:] = (values[0, -25:] * np.linspace(1, 0.55, 25)[:, None]).round()


def times(factor, days, detectors=1):
    def alter(values, rng):
        values[:detectors, -days:] = rng.poisson(values[:detectors, -days:] * factor)

    return alter


FAULTS = {
    "lost lane": (times(0.6, 2), Reason.GAIN, 2),
    "old lost lane": (times(0.6, 21), Reason.GAIN, 21),
    "double count": (times(2, 3), Reason.GAIN, 3),
    "nearly dead": (times(0.05, 4), Reason.NEARLY_DEAD, 4),
    "dead cabinet": (times(0, 2, detectors=3), Reason.ZEROS, 2),
    "long dead": (times(0, 30), Reason.ZEROS, 30),
    "chatter": (chatter, Reason.CHATTER, 2),
    "flicker": (flicker, Reason.FLICKER, 2),
    "frozen": (frozen, Reason.FROZEN, 2),
    "capped": (capped, Reason.CAPPED, 3),
    "clock": (late, Reason.CLOCK, 3),
    "resent": (resent, Reason.RESENT, 1),
    "swapped": (swapped, Reason.SWAPPED, 3),
    "drift": (drifting, Reason.DRIFT, None),
}


ONLY_DOUBTED = ("double count", "drift")  # with no witness, either could as well be traffic


@pytest.mark.parametrize(("slots", "seed"), [(24, 0), (24, 1), (24, 2), (24, 3), (96, 0), (96, 4)])
@pytest.mark.parametrize("name", FAULTS)
def test_each_fault_is_named_and_dated_and_nothing_else_is_touched(name, slots, seed):
    (alter, reason, days), truth = FAULTS[name], counts(slots=slots, seed=seed)
    values = truth.copy()
    truth = truth if (changed := alter(values, np.random.default_rng(seed))) is None else changed
    found = judged_at_night(count=values)["count"]
    error = np.abs(values - truth)[:, -1]
    assert (
        error[(found.codes[:, -1] == reason) & (found.faulty[:, -1] != (name in ONLY_DOUBTED))].sum()
        > 0.9 * error.sum()
    )
    assert not (found.codes[~error.any(axis=1), -1] > Reason.GAP).any()
    (episode,) = [one for one in open_episodes(found) if one.ruling.claim.detector == 0]
    assert (LAST_DAY - episode.since).days + 1 in (range(19, 26) if days is None else [days])


@pytest.mark.parametrize("name", ["old lost lane", "long dead", "clock", "swapped", "capped"])
def test_the_estimates_remove_most_of_the_error(name):
    truth = counts()
    values = truth.copy()
    truth = truth if (changed := FAULTS[name][0](values, np.random.default_rng(0))) is None else changed
    found = night(count=values)["count"]
    assert np.abs(found.values[0, -1] - truth[0, -1]).sum() < 0.25 * np.abs(values[0, -1] - truth[0, -1]).sum()
    assert np.mean((found.lower[0, -1] <= truth[0, -1]) & (truth[0, -1] <= found.upper[0, -1])) > 0.7


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("detectors", "days"), [(1, 30), (2, 15), (8, 15), (8, 100)])
def test_healthy_detectors_are_left_alone(detectors, days, seed):
    for found in judged_at_night(**road(detectors, days, 24, seed)).values():
        assert (found.codes > Reason.GAP).mean() < 0.005
        assert (open_episodes(found), network_figure(found, "factor")) == ([], None)


def test_a_fault_on_most_days_is_not_learnt_as_the_normal():
    values = counts()
    values[0, np.arange(DAYS) % 5 < 3] *= 0.5
    faulty = np.average(judged_at_night(count=values)["count"].faulty[0], axis=1, weights=values[0, -14:]).round(1)
    assert np.array_equal(faulty, (np.arange(DAYS) % 5 < 3)[-14:])


def test_a_fault_that_fills_most_of_a_short_history():
    values = counts(days=100)
    values[0, 20:] *= 0.5
    assert judged_at_night(count=values)["count"].faulty[0, -1].all()


def test_a_past_spell_of_higher_traffic_is_not_the_normal():
    values = counts(days=200)
    values[0, -110:-30] *= 1.6
    assert not judged_at_night(count=values)["count"].codes[0].any()


def test_a_fault_that_began_at_noon_leaves_the_morning_alone():
    values = counts()
    values[0, -1, 12:] *= 0.55
    assert np.array_equal(judged_at_night(count=values)["count"].faulty[0, -1], np.arange(24) >= 12)


@pytest.mark.parametrize(
    ("factor", "days", "reason", "replaced"),
    [
        (0.6, 90, Reason.GAIN, True),
        (0.6, 91, Reason.GAIN, False),
        (0.6, 182, Reason.NONE, False),
        (1.6, 2, Reason.GAIN, False),
        (1.6, 89, Reason.GAIN, False),
        (1.6, 92, Reason.NONE, False),
        (0, 200, Reason.ZEROS, True),
    ],
)
def test_a_change_is_corrected_then_doubted_and_then_normal(factor, days, reason, replaced):
    values = counts(days=365)
    values[0, -days:] = (values[0, -days:] * factor).round()
    found = judged_at_night(count=values)["count"]
    assert (set(found.codes[0, -1]), set(found.faulty[0, -1])) == ({reason}, {replaced})


def test_an_episode_says_for_how_long_it_is_corrected():
    values = counts()
    values[0, -21:] *= 0.5
    (episode,) = open_episodes(judged_at_night(count=values)["count"])
    assert episode.ruling.claim.factor == pytest.approx(0.5, abs=0.03)
    assert episode.corrected_until == episode.since + timedelta(89)
    assert episode.ruling.claim.normal_from == episode.since + timedelta(180)


@pytest.mark.parametrize("vouched_day", [-20, -3])
def test_trusting_a_day_makes_its_level_the_normal_for_estimates_too(vouched_day):
    values, trusted = counts(), np.zeros((8, DAYS, 24), dtype=bool)
    values[0, -21:] = (values[0, -21:] * 0.5).round()
    truth, trusted[0, vouched_day] = values[0, -1].copy(), True
    values[0, -1] = np.nan
    found = night(count=values, trusted=trusted)["count"]
    assert not found.faulty[0].any()
    assert found.values[0, -1].sum() == pytest.approx(truth.sum(), rel=0.08)


def test_trusting_a_closure_does_not_make_the_reopening_a_fault():
    values, trusted = counts(), np.zeros((8, DAYS, 24), dtype=bool)
    values[0, -30:-2], trusted[0, -30:-2] = (values[0, -30:-2] * 0.2).round(), True
    assert not (judged_at_night(count=values, trusted=trusted)["count"].codes > Reason.GAP).any()


def test_with_no_witness_a_gain_is_only_doubted():
    values = counts(detectors=1)
    values[0, -20:] *= 0.5
    found = night(count=values)["count"]
    assert (found.codes[0, -1] == Reason.GAIN).all()
    assert np.array_equal(found.values[0, -1], values[0, -1])


def test_a_detector_that_is_blind_every_night_is_doubted_then():
    values = counts(slots=96)
    values[0, :, hours(1, 5)] = np.random.default_rng(0).poisson(0.5, (DAYS, 16))
    values[0, -1, hours(5, 7)] = 1  # a late dawn
    found = judged_at_night(count=values)["count"]
    assert np.array_equal(found.codes[:, -1] == Reason.BLIND, values[:, -1] < 5)
    assert not found.faulty.any()


@pytest.mark.parametrize(
    ("kind", "factor", "start"), [("count", 0.1, 0), ("count", 4, 0), ("count", 12, 13), ("speed", 0.621, 0)]
)
def test_one_factor_across_the_network_is_reported_and_kept(kind, factor, start):
    values = road(8, DAYS, 24)[kind]
    values[:, -1, start:] *= factor
    found = judged_at_night(**{kind: values})[kind]
    assert network_figure(found, "factor") == pytest.approx(factor, rel=0.12)
    assert (found.codes[:, -1, start:] == Reason.RESCALED).all()
    assert not found.faulty.any()


def test_a_series_that_repeats_exactly_each_week_is_not_taken_for_resent():
    values = np.tile(counts(days=7), (1, 5, 1))
    assert not judged_at_night(count=values)["count"].faulty.any()


@pytest.mark.parametrize(("kind", "factor"), [("speed", 1.35), ("speed", 0.6), ("occupancy", 0.5), ("occupancy", 2)])
def test_a_lasting_gain_in_one_measure_alone(kind, factor):
    readings = road(8, DAYS, 24)
    readings[kind][0, -5:] *= factor
    for name, found in judged_at_night(**readings).items():
        assert found.faulty[0, -1].mean() == (name == kind)


@pytest.mark.parametrize("name", ["lost lane", "nearly dead", "long dead", "flicker", "clock"])
def test_occupancy_that_went_wrong_with_the_count_is_replaced_with_it(name):
    truth, readings = road(8, DAYS, 24), road(8, DAYS, 24)
    FAULTS[name][0](readings["count"], np.random.default_rng(0))
    readings["occupancy"][0] = (1.5 * readings["count"][0] / readings["speed"][0]).round(2)
    found = night(**readings)
    count, speed, occupancy = (found[kind].values[0, -1, 6:22] for kind in ("count", "speed", "occupancy"))
    assert np.abs(np.log(1.5 * count / speed / occupancy)).max() < 0.3
    assert count.sum() == pytest.approx(truth["count"][0, -1, 6:22].sum(), rel=0.1)


@pytest.mark.parametrize("name", ["clock", "swapped"])
def test_a_wrong_clock_or_id_is_mended_in_the_speeds_too(name):
    truth, readings = road(8, DAYS, 24), road(8, DAYS, 24)
    for kind, values in readings.items():
        truth[kind] = truth[kind] if (changed := FAULTS[name][0](values, None)) is None else changed
    found = night(**readings)["speed"]
    assert found.faulty[0, -1].all()
    assert np.array_equal(found.values[0, -1, :20], truth["speed"][0, -1, :20])


@pytest.mark.parametrize("name", ["chatter", "flicker", "frozen"])
def test_a_fault_that_is_older_than_the_window_is_still_named_and_dated(name):
    values, rng = counts(days=100, slots=96), np.random.default_rng(0)
    for stop in range(82, 101, 2):
        FAULTS[name][0](values[:, :stop], rng)
    found = judged_at_night(count=values)["count"]
    assert found.faulty[0, -1].mean() > 0.9
    assert [(one.ruling.claim.reason, (LAST_DAY - one.since).days) for one in open_episodes(found)] == [
        (FAULTS[name][1], 19)
    ]


@pytest.mark.parametrize("seed", range(24))
def test_any_shape_and_scale_keeps_the_readings_that_it_does_not_replace(seed):
    rng = np.random.default_rng(seed)
    days, slots = rng.choice([2, 3, 9, 30]), rng.choice([1, 2, 6, 24, 48])
    readings = road(rng.choice([1, 2, 5]), days, slots, seed)
    for values in readings.values():
        values *= rng.choice([1, 1, 1e-30, 1e30, 0])
        values[rng.random(values.shape) < rng.choice([0, 0.3, 0.95, 1], p=[0.4, 0.3, 0.2, 0.1])] = np.nan
        values[rng.integers(len(values)), rng.integers(days) :] = rng.choice([0, 7, -1, np.nan, np.inf, 1e300])
    window = rng.integers(1, min(days, 15))
    given = {
        kind: np.where((values < 0) & (np.arange(days) < days - window)[:, None], np.nan, values)
        for kind, values in readings.items()
    }
    for kind, found in night(window=window, **given).items():
        raw = readings[kind][:, -window:]
        kept = ~np.isnan(raw) & ~found.faulty
        assert np.array_equal(found.values[kept], raw[kept])
        assert not np.isinf(found.values).any()
        assert not ((found.lower > found.values) | (found.values > found.upper)).any()
        assert np.isfinite(found.score).all()
