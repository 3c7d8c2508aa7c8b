"""The last day is the one that is published."""

from functools import cache

import numpy as np
import pytest

from pfnc_tasks.recovery.completion import complete_together
from pfnc_tasks.recovery.completion.gaps import validation_cells
from pfnc_tasks.recovery.completion.neighbours import Neighbours
from pfnc_tasks.recovery.completion.outage import across_outage
from pfnc_tasks.recovery.completion.persistence import persistent
from pfnc_tasks.recovery.completion.similar_days import Calendar
from pfnc_tasks.recovery.types import Axes
from tests.support.planted import rmse
from tests.support.road import hours, measures, road

pytestmark = pytest.mark.filterwarnings("error")


def completed(values):
    return complete_together(measures(level=values), Axes())[0]


@cache
def noisy_evening():
    """Every detector is four times as noisy after noon on the last day, and a third of them have a gap then."""
    truth = road(detectors=24, days=12)["count"]
    afternoon = truth[:, -1, hours(12, 24)]
    afternoon += np.random.default_rng(1).normal(0, 4, afternoon.shape) * np.sqrt(afternoon)
    values = truth.clip(0)
    values[::3, -1, hours(14, 19)] = np.nan
    return truth, np.isnan(values), completed(values)


def test_intervals_widen_when_the_other_detectors_are_noisy():
    truth, missing, result = noisy_evening()
    assert ((result.lower <= truth) & (truth <= result.upper))[missing].mean() > 0.7
    assert (result.upper - result.lower)[missing].mean() > 2 * 3.3 * np.sqrt(truth[missing]).mean()  # twice the usual


def test_the_held_out_error_is_that_of_the_last_day():
    truth, missing, result = noisy_evening()
    assert result.held_out["short"].rmse > 0.6 * rmse(result.values, truth, missing)


def test_a_detector_that_jams_only_when_its_neighbour_is_full_is_followed():
    rng = np.random.default_rng(0)
    load = rng.random((14, 24)).repeat(4, axis=1)
    truth = 60 - 20 * load + rng.normal(0, 0.5, (8, *load.shape))
    truth[0] = 20 + 40 / (1 + np.exp(20 * (load - 0.7))) + rng.normal(0, 0.5, load.shape)
    values = truth.copy()
    values[0, -1] = np.nan
    line = np.polyval(np.polyfit(load.ravel(), truth[0].ravel(), 1), load[-1])
    assert rmse(completed(values).values[0, -1], truth[0, -1]) < 0.7 * rmse(line, truth[0, -1])


def test_validation_repeats_the_last_gaps_on_other_days_and_hides_some_of_the_last():
    missing = np.zeros((20, 15, 48), dtype=bool)
    missing[[3, 4], -1, 10:20] = missing[7, -1] = True
    hidden = validation_cells(missing, ["short", "day"], seed=0)
    assert hidden["short"][[3, 4], :, 10:20].all(axis=(0, 2)).sum() >= 2
    assert hidden["day"][7].all(axis=1).sum() >= 2
    assert all(cells[:, -1].any() for cells in hidden.values())
    assert sum([missing, *hidden.values()], start=0).max() == 1


def test_a_bias_that_has_lasted_is_carried_into_the_gap_and_noise_is_not():
    noise = np.random.default_rng(0).normal(0, 1, 20 * 24)
    observed = np.arange(len(noise)) < len(noise) - 6
    bias = np.repeat([-3.0, 3.0], len(noise) // 2)
    assert persistent(noise + bias, observed, 24)[-6:] == pytest.approx(3, abs=1)
    assert persistent(noise, observed, 24)[-6:] == pytest.approx(0, abs=0.3)


@pytest.mark.parametrize("outage", [hours(0, 8), hours(10, 16), hours(16, 24)])
def test_an_outage_takes_the_level_that_each_detector_has_outside_it(outage):
    usual = road(detectors=20, days=14)["speed"]
    truth = (usual + np.random.default_rng(0).normal(0, 8, (20, 14, 1))).astype(np.float32)
    observed = np.ones(truth.shape, dtype=bool)
    observed[:, -1, outage] = False
    given = np.where(observed, truth, 0)
    days, found = across_outage(given, observed, outage, Calendar(np.arange(14), 7), Neighbours.of(given))
    assert np.flatnonzero(days).tolist() == [13]
    assert rmse(found[:, 0], truth[:, -1, outage]) < 2.5  # the noise is 1.5
