"""Two things at one detector: neither may hide the other, and a real change is never undone with the fault."""

from itertools import product

import numpy as np
import pytest

from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.recovery.verdict.episodes import open_episodes
from tests.support.road import LAST_DAY, judged_at_night, night, road

SLOTS, DAYS = 48, 150
pytestmark = pytest.mark.filterwarnings("error", "ignore::pfnc_tasks.solver.ConvergenceWarning")


def scaled(values, factor, rng):
    return np.floor(factor) * values + rng.binomial(values.astype(int), factor % 1)


def change(low, high, ages, detectors=slice(1)):
    def alter(values, rng):
        age = rng.integers(*ages)
        values[detectors, -age:] = scaled(values[detectors, -age:], rng.uniform(low, high), rng)

    return alter


def diversion(source, target):
    def alter(values, rng):
        age = rng.integers(9, 20)
        moved = scaled(values[source, -age:], rng.uniform(0.4, 0.5), rng)
        values[source, -age:] -= moved
        values[target, -age:] += moved

    return alter


def late(values, rng):
    values[0, -10:] = np.roll(values[0], SLOTS // 12)[-10:]


# Each has lasted for over a week. The second item says whether it is real, or at any rate to be kept.
LASTING = {
    "rise": (change(1.35, 1.6, (9, 30)), True),
    "small fall": (change(0.75, 0.78, (9, 30)), True),
    "old fall": (change(0.6, 0.7, (95, 105)), True),
    "near end of a diversion": (diversion(0, 1), True),
    "far end of a diversion": (diversion(1, 0), True),
    "lost lane": (change(0.55, 0.65, (9, 30)), False),
    "wrong clock": (late, False),
}


def spike(today, rng):
    today[rng.integers(18, 36)] *= rng.uniform(3, 4)


def wild(today, rng):
    today[rng.integers(18, 36)] = 65535


def stuck(today, rng):
    today[18:30] = today[17]


def zeros(today, rng):
    today[18:28] = 0


def lost_lane(today, rng):
    today[:] = scaled(today, rng.uniform(0.35, 0.45), rng)


def chatter(today, rng):
    today += rng.exponential(today.mean() * 1.5, SLOTS).round()


NEW = {one.__name__: one for one in (spike, wild, stuck, zeros, lost_lane, chatter)}


@pytest.mark.parametrize(("seed", "pairing"), list(enumerate(product(LASTING, NEW))), ids=str)
def test_a_new_fault_is_found_whatever_was_there_before(seed, pairing):
    (alter, is_real), fault, rng = LASTING[pairing[0]], NEW[pairing[1]], np.random.default_rng(seed)
    truth = road(8, DAYS, SLOTS, seed)["count"]
    values = truth.copy()
    alter(values, rng)
    truth, before = (values if is_real else truth)[0, -1].copy(), values[0, -1].copy()
    fault(values[0, -1], rng)
    found, faulty = night(count=values)["count"], values[0, -1] != before

    error = np.abs(values[0, -1] - before)
    assert error[found.codes[0, -1] > Reason.GAP].sum() > 0.9 * error.sum()
    if pairing[1] != "lost_lane" or pairing[0] not in (
        "wrong clock",
        "near end of a diversion",
        "far end of a diversion",
    ):
        assert error[found.faulty[0, -1]].sum() > 0.9 * error.sum()
        assert found.values[0, -1, faulty].sum() == pytest.approx(truth[faulty].sum(), rel=0.3)
    if is_real:
        assert found.faulty[0, -1, ~faulty].sum() <= 2 or pairing[1] in ("lost_lane", "chatter")
    assert not found.faulty[1:, -1].any()


@pytest.mark.parametrize("fault", [spike, wild, stuck, zeros])
def test_a_short_fault_does_not_erase_or_redate_a_long_episode(fault):
    values = road(8, 60, SLOTS)["count"]
    values[0, -21:] = (values[0, -21:] * 0.5).round()
    fault(values[0, -1], np.random.default_rng(0))
    (episode,) = open_episodes(judged_at_night(count=values)["count"])
    assert (episode.ruling.claim.reason, (LAST_DAY - episode.since).days) == (Reason.GAIN, 20)


def test_a_new_fall_has_its_own_age_and_factor():
    values = road(8, 200, 24)["count"]
    values[0, -100:] *= 0.7
    values[0, -2:] *= 0.4
    episodes = open_episodes(judged_at_night(count=values.round())["count"])
    found = [((LAST_DAY - one.since).days, one.ruling.outcome.name, one.ruling.claim.factor) for one in episodes]
    assert found == [(99, "DOUBT", pytest.approx(0.7, abs=0.04)), (1, "REPLACE", pytest.approx(0.4, abs=0.04))]
