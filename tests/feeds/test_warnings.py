"""A form that is not declared is named, with its setting, by init, by check and by the run."""

import re

import numpy as np
import pandas as pd
import pytest

from pfnc_tasks import clean_frame
from pfnc_tasks.errors import ConfigError
from tests.support.cli import pfnc
from tests.support.feeds import Feed, counts, during
from tests.support.project import ZONE


def sparse(rows):
    rows = counts(rate=4, days=7)
    return rows[rows.flow > 0]


def daily_totals(rows):
    return rows.assign(flow=rows.groupby(["station", rows.timestamp.dt.date]).flow.cumsum())


def revised(rows):
    first = rows[during(rows, "a", 0, 3)]
    return pd.concat([first.assign(flow=first.flow + 9, version=1), rows.assign(version=2)])


def classes(rows):
    return rows.assign(cars=rows.flow - rows.flow // 5, trucks=rows.flow // 5)


def flagged(rows):
    return rows.assign(pct_observed=np.where(during(rows, "a", 6, 9), 0, 100))


def said(folder, rows):
    feed = Feed.of(folder, rows, window_days=7)
    feed.cleaned()
    check = feed.project.pfnc("check")
    measures = [f"--measure={name}=count" for name in feed.project.settings.measures]
    init = pfnc("init", folder / "readings.db", *measures, "--timezone", ZONE, "--config", folder / "new.toml")
    return [feed.warnings, *(" ".join((one.out + one.err).split()) for one in (check, init))]


@pytest.mark.parametrize(
    ("form", "setting"),
    [
        (sparse, "source.zeros_omitted = true"),
        (daily_totals, "measures.flow.cumulative = true"),
        (revised, "source.revision"),
        (classes, 'measures.flow.sum_of = ["cars", "trucks"]'),
        (flagged, "'pct_observed' may say"),
    ],
)
def test_the_setting_is_named(tmp_path, form, setting):
    assert [setting in text for text in said(tmp_path, form(counts(days=7)))] == [True] * 3


@pytest.mark.parametrize("rate", [2, 500])
def test_a_healthy_feed_with_gaps_draws_no_warning(tmp_path, rate):
    rows = counts(rate=rate, days=7).assign(pct_observed=100)
    rows = rows.assign(cars=counts(rate=rate, days=7, seed=1).flow, trucks=counts(rate=rate, days=7, seed=2).flow)
    for text in said(tmp_path, rows.sample(frac=0.9, random_state=0)):
        assert not re.search("zeros_omitted|cumulative|revision|sum_of|pct_observed|cadence|uneven", text)


def test_a_table_is_warned_of_and_takes_the_settings():
    rows = sparse(None)
    arguments = {"interval": "1h", "timezone": ZONE, "detector": "station"}
    with pytest.warns(UserWarning, match="zeros_omitted"):
        clean_frame(rows, measures={"flow": "count"}, **arguments)
    assert clean_frame(rows, measures={"flow": "count"}, zeros_omitted=True, **arguments).raw.min() == 0
    with pytest.raises(ConfigError, match="needs a database"):
        clean_frame(rows, measures={"flow": {"kind": "count", "where": "ok"}}, **arguments)
