"""Little data, much of it hidden, or a detector that never worked."""

from pathlib import Path

import numpy as np
import pytest

from benchmarks.paper.tensors import TENSORS
from pfnc_tasks.core.kinds import KINDS
from pfnc_tasks.core.reasons import Reason
from tests.support.road import hours, judged, only, road

DATA = Path(__file__).parents[4] / "shared" / "data" / "tensors"
pytestmark = pytest.mark.filterwarnings("error", "ignore::pfnc_tasks.solver.ConvergenceWarning")


@pytest.mark.parametrize("shape", [(1, 1, 96), (1, 21, 96), (10, 1, 96), (2, 2, 24), (3, 9, 1), (1, 1, 1), (2, 3, 2)])
def test_a_small_healthy_window_has_no_fault(shape):
    assert not any(found.faulty.any() for found in judged(**road(*shape)).values())


@pytest.mark.parametrize(("detectors", "days"), [(1, 1), (1, 21), (10, 1)])
def test_plain_faults_are_found_in_a_small_window(detectors, days):
    values = road(detectors, days)["count"]
    values[0, -1, 12], values[0, -1, hours(9, 12)], values[0, -1, hours(14, 20)] = 5000, 321, 0
    codes = judged(count=values)["count"].codes[0, -1]
    assert codes[[12, 44, 64]].tolist() == [Reason.SPIKE, Reason.STUCK, Reason.ZEROS]


@pytest.mark.parametrize("night", ["absent", "left out"])
def test_daytime_only(night):
    values = road()["count"][:, :, hours(8, 19)].copy()
    values[3, -1, 10:] *= 0.5
    if night == "absent":
        values = np.pad(values, ((0, 0), (0, 0), (0, 52)), constant_values=np.nan)
    assert only(judged(count=values)["count"], np.s_[3, -1, 10:44], Reason.GAIN)


def test_no_reading_at_all():
    for found in judged(**{kind: np.full((3, 4, 24), np.nan) for kind in KINDS}).values():
        assert (found.codes == Reason.GAP).all()


@pytest.mark.parametrize("hidden", [0.6, 0.9])
def test_hiding_most_readings_raises_no_alarm(hidden):
    values = road()["count"]
    values[np.random.default_rng(0).random(values.shape) < hidden] = np.nan
    assert not judged(count=values)["count"].faulty.any()


@pytest.mark.parametrize(("reading", "reason"), [(0, Reason.ZEROS), (255, Reason.STUCK)])
def test_a_detector_that_never_worked(reading, reason):
    values = road()["count"]
    values[3] = reading
    assert only(judged(count=values)["count"], 3, reason, share=1)


@pytest.mark.parametrize("seed", range(6))
def test_any_mixture_of_readings_is_judged_without_a_warning(seed):
    rng = np.random.default_rng(seed)
    shape = (rng.integers(1, 6), rng.integers(1, 9), rng.integers(1, 30))
    pool = np.array([np.nan, 0, 1, 2, 50, 99.5, -1, np.inf, 1e-300, 1e300])
    readings = {kind: rng.choice(pool, shape, p=rng.dirichlet(np.full(len(pool), 0.3))) for kind in KINDS}
    for kind, found in judged(**readings).items():
        assert not (found.faulty & np.isnan(readings[kind])).any()
        assert np.isfinite(readings[kind][found.informative]).all()


@pytest.mark.skipif(not DATA.is_dir(), reason="the shared tensors are absent")
@pytest.mark.parametrize("name", ["birmingham_parking", "hangzhou_flow"])
def test_real_readings_are_left_alone(name):
    tensor = next(tensor for tensor in TENSORS if tensor.name == name)
    found = judged(**{tensor.kind: tensor.load(DATA)[:40, :28]})[tensor.kind]
    assert found.faulty.mean() < 0.002
    assert not (found.codes[:, 0] == Reason.GAIN).any()  # in Hangzhou, New Year's Day
