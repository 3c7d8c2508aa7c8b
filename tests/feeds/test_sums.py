import numpy as np
import pytest

from pfnc_tasks.errors import ConfigError
from tests.support.feeds import Feed, assert_same, counts, during, in_slots

SUM = {"flow": {"sum_of": ["cars", "trucks"]}}
NAMES = ["flow", "cars", "trucks"]


@pytest.fixture
def truth():
    rows = counts(names="abcdef")
    trucks = np.random.default_rng(0).binomial(rows.flow.astype(int), 0.2).astype(float)
    return rows.assign(cars=rows.flow - trucks, trucks=trucks)


def test_classes_add_up_and_what_is_good_mends_the_rest(tmp_path, truth):
    rows = truth.copy()
    rows.loc[during(rows, "a", 6, 18), "cars"] = np.nan
    rows.loc[during(rows, "b", -999), "trucks"] = 0
    rows.loc[during(rows, "c", 6, 18), "flow"] = np.nan
    rows.loc[during(rows, "c", 20, 21), "trucks"] += 40
    rows.loc[during(rows, "d", -240), "trucks"] = np.nan
    rows.loc[during(rows, "e", 6, 12), NAMES] = np.nan
    rows.loc[during(rows, "e", 14, 18), NAMES[1:]] = np.nan
    rows.loc[during(rows, "f", 6, 18), NAMES] = 0
    feed = Feed.of(tmp_path, rows, measures=SUM)
    flow, cars, trucks = cells = [feed.cleaned(name) for name in NAMES]
    np.testing.assert_allclose(flow.value, cars.value + trucks.value)
    today = truth[during(truth, None, 0)]
    for name, one in zip(NAMES, cells, strict=True):
        assert_same(one.value, in_slots(today[today.station < "e"], measure=name))
        np.testing.assert_allclose(one.value.groupby("station").sum(), today.groupby("station")[name].sum(), rtol=0.08)
        observed = one.status == "observed"
        assert (one.value == one.raw)[observed].all()
        assert ((one.lower <= one.value) & (one.value <= one.upper))[~observed].all()
    assert set(flow.status["b"]) == {"observed"}


def test_flagging_changes_no_reading(tmp_path, truth):
    rows = truth.assign(trucks=truth.trucks.mask(during(truth, "a", 0), 0), cars=truth.cars.mask(during(truth, "b", 0)))
    feed = Feed.of(tmp_path, rows, measures=SUM, on_fault="flag")
    assert set(feed.cleaned("trucks").value["a"]) == {0}
    assert_same(feed.cleaned("cars").value, in_slots(truth[during(truth, "b", 0)], measure="cars"))


@pytest.mark.parametrize(
    ("measures", "problem"),
    [
        ({"flow": {"sum_of": ["car", "trucks"]}}, "names 'car', which is no count.*Did you mean 'cars'"),
        ({"flow": {"sum_of": ["cars", "cars"]}}, "names 'cars' twice"),
        ({"flow": {"sum_of": ["cars"]}, "cars": {"sum_of": ["flow"]}}, "a part of itself"),
        ({"flow": {"kind": "speed", "sum_of": ["cars"]}}, "sum_of is only for the kind count"),
    ],
)
def test_a_sum_that_cannot_hold_is_refused(tmp_path, truth, measures, problem):
    with pytest.raises(ConfigError, match=problem):
        Feed.of(tmp_path, truth[:1], measures=measures).unsolved()
