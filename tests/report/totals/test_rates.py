from datetime import date
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from pfnc_tasks import totals
from pfnc_tasks.report.totals import cells
from tests.support.project import LAST_DAY, make_project, readings
from tests.support.published import Day

RATE = {"flow": {"unit": "veh/h"}, "speed": None}


def vehicles(project):
    return totals(project.config, by="day").query("measure == 'flow'").set_index("detector_id").mean_daily


def test_a_day_keeps_the_interval_that_it_was_published_with(project):
    Day(project.configure(interval="15min", measures=RATE)).publish()
    assert vehicles(project.configure(interval="1h"))["a"] == 24 * 50


def test_rates_that_are_finer_than_the_interval_count_for_their_own_length(tmp_path, caplog):
    steps = {"a": "15min", "b": "15min", "fine": "5min", "silent": "5min", "changing": "5min"}
    frame = pd.concat(readings([name], days=3, interval=step, gaps=0) for name, step in steps.items())
    today = frame.timestamp.dt.date == LAST_DAY
    slowed = (frame.station == "changing") & (frame.timestamp.dt.hour >= 12) & (frame.timestamp.dt.minute % 15 > 0)
    frame.loc[(frame.station == "changing") & today & (frame.timestamp.dt.hour >= 12), "flow"] *= 3
    lost = today & (slowed | (frame.station == "silent"))
    project = make_project(tmp_path, frame[~lost], interval="30min", window_days=3, measures=RATE, on_fault="flag")
    project.run()

    found, sums = vehicles(project), frame[today].groupby("station").flow.sum()
    np.testing.assert_allclose(found[["a", "fine"]], [sums["a"] / 4, sums["fine"] / 12])
    np.testing.assert_allclose(found["silent"], sums["silent"] / 12, rtol=0.1)
    assert f"The rates of changing came at more than one cadence on {LAST_DAY}" in caplog.text


def test_the_clock_of_a_slot_follows_the_newer_zone_database(project, monkeypatch):
    footer = Day(project, date(2022, 1, 3)).publish()
    monkeypatch.setattr(cells, "zone_named", lambda name: ZoneInfo("America/Denver"))  # as if the rules had changed
    starts = np.array(project.settings.local_day(footer.date).edges[:2])
    assert cells.SlotTimes.of(starts, footer).clock.tolist() == [3600, 7200]
