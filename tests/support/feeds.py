"""Feeds in the forms that agencies send, and what a night makes of them."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from pfnc_tasks.pipeline import steps
from pfnc_tasks.pipeline.job import job_of
from pfnc_tasks.window.tensors import load_tensors
from tests.support.project import LAST_DAY, ZONE, make_project, merged

SPRING, AUTUMN = date(2022, 3, 13), date(2021, 11, 7)
DAYS = 15


def counts(step="1h", rate=500, *, last=LAST_DAY, days=DAYS, names="abcd", lanes=None, seed=0):
    """Columns station, timestamp (the step's start, zoned) and flow. `rate` is the vehicles in a busy hour."""
    if lanes:
        each = (counts(step, rate, last=last, days=days, names=names, seed=lane) for lane in range(lanes))
        return pd.concat([rows.assign(lane=lane + 1) for lane, rows in enumerate(each)], ignore_index=True)
    rng = np.random.default_rng(seed)
    times = pd.date_range(last - timedelta(days - 1), last + timedelta(1), freq=step, inclusive="left", tz=ZONE)
    shape = 0.04 + np.sin(np.pi * (times.hour + times.minute / 60).to_numpy() / 24) ** 4
    mean = rate * (pd.Timedelta(step) / pd.Timedelta("1h")) * shape * np.where(times.day_of_week < 5, 1, 0.7)
    flows = {name: rng.poisson(mean * rng.uniform(0.8, 1.2)).astype(float) for name in names}
    each = (pd.DataFrame({"station": name, "timestamp": times, "flow": flow}) for name, flow in flows.items())
    return pd.concat(each, ignore_index=True)


def during(rows, station, start, end=24, last=LAST_DAY):
    """`start` and `end` are hours on the clock from the start of the last day. None is every station."""
    hours = (rows.timestamp.dt.tz_localize(None) - pd.Timestamp(last)) / pd.Timedelta("1h")
    return (hours >= start) & (hours < end) & ((rows.station == station) | (station is None))


def stamped(rows, stamps, step):
    return rows.assign(timestamp=rows.timestamp + pd.to_timedelta(step)) if stamps == "end" else rows


def floored(rows, step):
    return rows.timestamp.dt.tz_convert("UTC").dt.floor(step).dt.tz_convert(ZONE)


def in_slots(rows, interval="1h", measure="flow"):
    return rows.groupby(["station", floored(rows, interval)])[measure].sum()


@dataclass
class Feed:
    project: object
    last: date

    @staticmethod
    def of(folder, rows, last=LAST_DAY, **changes):
        """The database has local times with no zone. Every column but the keys is a count, unless it is declared."""
        named = {name: {"kind": "count"} for name in ("flow", "cars", "trucks") if name in rows}
        lane = {"lane": "lane"} if "lane" in rows else {}
        settings = merged(
            {"window_days": DAYS, "history_days": 30, "source": lane, "measures": {"speed": None, **named}}, changes
        )
        stored = rows.sort_values("timestamp", kind="stable")
        stored = stored.assign(timestamp=stored.timestamp.dt.tz_localize(None))
        return Feed(make_project(folder, stored, **settings), last)

    def _window(self, job):
        days = steps.read(job, job.settings.window_start(self.last), self.last)
        for rows in (day.index.rows for day in days):
            assert rows.read == rows.used + sum(rows.merged.values()) + sum(rows.rejected.values())
        return steps.window(job, days)

    def unsolved(self):
        """The first measure as the solver is given it, by station and slot. Sets `warnings` and `history`."""
        with job_of(self.project.settings) as job:
            window = self._window(job)
            (group,), parts = window.groups, []
            for second_pass in (None, AUTUMN):
                tensors = load_tensors(group, job.settings, second_pass)
                times = pd.to_datetime(tensors.starts.ravel(), unit="ms", utc=True).tz_convert(ZONE).as_unit("us")
                index = pd.MultiIndex.from_product([group.detectors, times], names=["station", "timestamp"])
                parts.append(pd.Series(tensors.measures[0].whole.ravel(), index).dropna())
        self.warnings, self.history = " ".join(window.warnings), tensors.hourly and tensors.hourly[0]
        return pd.concat(parts).groupby(level=[0, 1]).first()

    def cleaned(self, measure="flow"):
        """The last day's cells, by station and slot. Sets `warnings`."""
        if not self.project.file(self.last).exists():
            with job_of(self.project.settings) as job:
                window = self._window(job)
                steps.publish(job, window, [steps.recover(job, group) for group in window.groups])
        self.warnings = " ".join(self.project.provenance(self.last).warnings)
        cells = pd.read_parquet(self.project.file(self.last)).rename(columns={"detector_id": "station"})
        cells = cells[cells.measure == measure].assign(timestamp=cells.timestamp.dt.tz_convert(ZONE))
        return cells.set_index(["station", "timestamp"])


def assert_same(found, truth):
    """In every slot of `truth`."""
    np.testing.assert_allclose(found.reindex(truth.index), truth)
