import numpy as np

from pfnc_tasks.core.reasons import Reason
from tests.support.road import hours, night, recovered, road, slow_down


def test_the_jam_of_every_monday_is_ordinary_and_one_at_noon_is_not():
    readings = road(4, 55)
    slow_down(readings, (0, slice(5, None, 7), hours(7, 9)), 0.4)
    slow_down(readings, (1, -1, hours(12, 14)), 0.4)
    found = night(window=28, **readings)["speed"]
    assert not found.codes[0, -1].any()
    assert np.array_equal(np.flatnonzero(found.codes[1, -1] == Reason.EVENT), np.arange(96)[hours(12, 14)])
    assert found.score[1, -1, hours(12, 14)].min() > 3 * found.score[0, -1].max()


def test_measures_that_are_each_ordinary_score_high_if_they_never_occur_together():
    readings = road(4, 28)
    slow_down(readings, (0, slice(0, -1, 2), hours(12, 14)), 0.5)
    readings["speed"][0, -1, hours(12, 14)] *= 0.5
    alone = recovered(speed=readings["speed"])["speed"]
    jointly = recovered(speed=readings["speed"], occupancy=readings["occupancy"])["speed"]
    assert alone.score[0, -1, hours(12, 14)].mean() < 2
    assert jointly.score[0, -1, hours(12, 14)].mean() > 4


def test_scores_of_healthy_readings_are_on_the_scale_of_z_scores():
    found = recovered(count=road(4, 14)["count"])["count"]
    assert 0.5 < np.quantile(found.score, 0.9) < 1.7
    assert np.mean(found.codes != Reason.NONE) < 0.001
