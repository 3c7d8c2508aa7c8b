from datetime import date

import numpy as np
import pytest

from pfnc_tasks.onboarding.demo.scenario import Planted, demo_scenario
from pfnc_tasks.onboarding.demo.traffic import Incident, corridor, network

SUNDAY = date(2024, 3, 10)


@pytest.mark.parametrize(("detectors", "days"), [(1, 1), (2, 3), (45, 14)])
def test_a_network_of_any_size_is_whole_and_plausible(detectors, days):
    corridors = list(network(detectors, days, SUNDAY))
    assert len({name for one in corridors for name in one.detectors}) == detectors
    assert sum(len(one.rows()) for one in corridors) == detectors * days * 288
    for one in corridors:
        for measure, ceiling in {"flow": 900, "speed": 100, "occupancy": 100}.items():
            assert 0 < one.measures[measure].min() < one.measures[measure].max() < ceiling


def test_the_seed_decides_the_traffic():
    first, again, other = (next(network(size, 2, SUNDAY, seed)).rows() for size, seed in ((20, 1), (99, 1), (20, 2)))
    assert first == again != other


def test_weekdays_have_peaks_that_weekends_lack():
    flow = next(network(20, 7, SUNDAY)).measures["flow"][0].reshape(7, 24, 12).mean(axis=2)
    assert (flow[:5, 7] > 2 * flow[5:, 7].max()).all()
    assert (flow[:5, 17] > 1.15 * flow[:5, 12]).all()
    assert (flow[:, 12] > 5 * flow[:, 2]).all()


def test_a_jam_travels_upstream_and_starves_the_road_beyond():
    traffic = corridor(list("abcdefghijkl"), 1, SUNDAY, np.random.default_rng(0), [Incident(0, 13, 1, 8)])
    jammed, flow = traffic.measures["speed"][:, 0] < 30, traffic.measures["flow"][:, 0]
    assert (np.diff(jammed[4:9].argmax(axis=1)) < 0).all()
    assert not jammed[9:].any()
    assert flow[10, 13 * 12 : 14 * 12].mean() < 0.7 * flow[10, 12 * 12 : 13 * 12].mean()


def test_rows_hold_each_reading_at_its_time():
    traffic = next(network(3, 2, SUNDAY))
    row = traffic.rows().to_pandas().set_index(["detector", "timestamp"]).loc["000002", "2024-03-10 08:05"]
    assert row.to_dict() == {name: values[2, 1, 97] for name, values in traffic.measures.items()}


def test_the_demo_plants_each_fault_and_alters_nothing_else():
    scenario = demo_scenario()
    assert set(np.unique(list(scenario.planted.values()))) == set(Planted)
    for name, codes in scenario.planted.items():
        reported, truth = scenario.reported.measures[name], scenario.truth.measures[name]
        assert np.array_equal(np.isnan(reported), codes == Planted.NO_READING)
        assert np.array_equal(reported[codes < Planted.NO_READING], truth[codes < Planted.NO_READING])
