"""Each detector's health over a range of days, as a table."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from pfnc_tasks.config import Settings, load_settings
from pfnc_tasks.core.days import DAY, date_range
from pfnc_tasks.core.wording import counted, date_ranges
from pfnc_tasks.detectors.overrides import Override
from pfnc_tasks.detectors.table import DetectorTable, Place
from pfnc_tasks.errors import ConfigError, DataError
from pfnc_tasks.pipeline.outdated import Basis
from pfnc_tasks.report.health.decided import as_decided
from pfnc_tasks.report.health.problems import Problem, open_problems
from pfnc_tasks.report.health.record import Record
from pfnc_tasks.report.health.tallies import Tallies
from pfnc_tasks.report.health.tally import SHARES, Tally
from pfnc_tasks.report.published import Published, outdated_notice, overrides_if_readable, table_if_readable, tracked
from pfnc_tasks.report.verdict import editions_sentence
from pfnc_tasks.warehouse.provenance import Edition, common_edition

Period = Literal["month", "quarter"]

_NIGHT_DAYS = 91  # thirteen weeks
_PROBLEM_COLUMNS = {
    "problem": "str",
    "since": "object",
    "since_exact": "boolean",
    "recurrence": "str",
    "scope": "str",
    "suspected": "boolean",
    "factor": "float64",
    "diagnosis": "str",
    "acknowledged": "bool",
}

log = logging.getLogger("pfnc")


def health(
    config: str | Path = "pfnc.toml",
    *,
    by: Period | None = None,
    start: date | str | None = None,
    end: date | str | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """One row for each detector, worst first. docs/health.md describes the columns.

    Args:
        config: The configuration file. Only the warehouse, the table of detectors and the overrides are read.
        by: Give each detector a row for each "month" or "quarter".
        start: The first day. By default, the first that is published.
        end: The last day. By default, the last that is published.
        progress: Whether to draw a bar on standard error, if that is a terminal.
    """
    if by not in (None, "month", "quarter"):
        raise ConfigError(f"Cannot give the health by {by!r}. Use 'month' or 'quarter'.")
    return survey_range(load_settings(config, needs_source=False), start, end, progress=progress).table(by)


def survey_range(settings: Settings, start: date | str | None, end: date | str | None, *, progress: bool) -> "Survey":
    """For a range that a user asked for. It warns of the days that it has to leave out, and writes nothing."""
    published = Published.of(settings, start, end)
    table = table_if_readable(settings, "Names, places and detectors that never reported are left out.")
    survey = Survey.of(Tallies(settings), table, published.days, progress=progress)
    for notice in survey.notices(published.start, published.end):
        log.warning("%s", notice)
    return survey


@dataclass(frozen=True)
class Survey:
    record: Record
    problems: dict[str, Problem]
    """Those that are open at the end of the last day."""
    overrides: Sequence[Override] | None
    """Those in force, if they can be read."""

    @staticmethod
    def of(tallies: Tallies, table: DetectorTable, days: Sequence[date], *, progress: bool = False) -> "Survey":
        read = list(filter(None, map(tallies.get, tracked(days, "Reading days", progress=progress))))
        if not read:
            raise DataError(f"No day of the range can be read. {tallies.unreadable[days[-1]]}")
        record = Record(tallies, read, table, progress=progress)
        overrides, last = overrides_if_readable(tallies.settings, table), read[-1].date
        return Survey(record, as_decided(open_problems(record, last), record, overrides or (), last), overrides)

    @staticmethod
    def recent(tallies: Tallies, table: DetectorTable, last: date) -> "Survey":
        """Of the days that a night looks back on."""
        return Survey.of(tallies, table, [day for day in tallies.versions if last - _NIGHT_DAYS * DAY < day <= last])

    @property
    def last(self) -> date:
        return self.record.days[-1].date

    def summary(self) -> str:
        first, detectors = self.record.days[0].date, counted(len(self.record.detectors), "detector")
        recent = sum(problem.is_recent for problem in self.problems.values())
        problems = f"{len(self.problems):,} with an open problem ({recent:,} from this week)"
        return f"{first} to {self.last}: {detectors}, {problems}. {editions_sentence(self.editions)}"

    @cached_property
    def _footers(self) -> dict[Basis, Edition]:
        tallies = self.record.tallies
        footers = (tallies.store.provenance(tally.date) for tally in self.record.days)
        return {Basis.of(footer, tallies.settings): footer.edition for footer in footers if footer}

    @cached_property
    def editions(self) -> dict[date, Edition]:
        return {basis.day: edition for basis, edition in self._footers.items()}

    def notices(self, start: date, end: date, *, causes: bool = True) -> Iterator[str]:
        """On the days that are left out or stale. The `causes` name files, which a page's readers need not know."""
        tallies, read = self.record.tallies, {tally.date for tally in self.record.days}
        if absent := [day for day in date_range(start, end) if day not in tallies.versions]:
            yield f"Not published, and left out: {date_ranges(absent)}."
        if damaged := sorted(tallies.unreadable):
            yield f"Unreadable, and left out: {date_ranges(damaged)}." + causes * f" {tallies.unreadable[damaged[-1]]}"
        if outdated := outdated_notice(self._footers, self.overrides, tallies.settings):
            yield outdated
        if end not in read:
            yield f"The problems are those that were open at the end of {self.last}."

    @cached_property
    def overall(self) -> pd.DataFrame:
        """Indexed by each detector's place in the record. Proved problems come first, then suspected ones."""
        frame = self._frame(self.record.days, self.problems)
        rank = frame["suspected"].astype("Int8").fillna(2)
        return frame.assign(rank=rank).sort_values(["rank", "good_share"], kind="stable").drop(columns="rank")

    def table(self, by: Period | None = None) -> pd.DataFrame:
        if by is None:
            return self.overall.reset_index(drop=True).assign(edition=common_edition(self.editions.values()))
        frames = []
        for period, tallies in groupby(self.record.days, lambda tally: _period(tally.date, by)):
            last = (days := list(tallies))[-1].date
            frame = self._frame(days, self.problems if last == self.last else self._problems_on(last))
            frame.insert(2, "period", period)
            frame["edition"] = common_edition(one for day, one in self.editions.items() if days[0].date <= day <= last)
            frames.append(frame[frame["days"] > 0])
        trend = pd.concat(frames)
        order = np.argsort(self.overall.index.get_indexer(trend.index), kind="stable")
        return trend.iloc[order].reset_index(drop=True)

    def _problems_on(self, day: date) -> dict[str, Problem]:
        return as_decided(open_problems(self.record, day), self.record, self.overrides or (), day)

    def _frame(self, days: Sequence[Tally], problems: Mapping[str, Problem]) -> pd.DataFrame:
        record, last = self.record, days[-1].date
        seconds = {name: np.zeros(len(record.detectors), np.int64) for name in ("due", *SHARES)}
        days_due = np.zeros(len(record.detectors), np.int64)
        for rows in map(record.rows, days):
            days_due += rows["due"] > 0
            for name, total in seconds.items():
                total += rows[name]
        due = np.where(days_due, seconds["due"], np.nan)
        shares = {f"{name}_share": seconds[name] / due for name in SHARES}
        places = [record.table.stay(name, last).place or Place() for name in record.detectors]
        retired = record.out_of_service(last)
        cells = map(_cells, map(problems.get, record.detectors), retired)
        described = pd.DataFrame(cells, columns=list(_PROBLEM_COLUMNS)).astype(_PROBLEM_COLUMNS)
        columns: dict[str, object] = {
            "detector_id": pd.array(record.detectors, "str"),
            "name": [record.table.name(name, last) for name in record.detectors],
            "days": days_due,
            "good_share": shares.pop("good_share"),
            **{name: described[name] for name in _PROBLEM_COLUMNS},
            **shares,
            "road": [place.as_written[0] for place in places],
            "direction": [place.as_written[1] for place in places],
        }
        return pd.DataFrame(columns)


def _cells(problem: Problem | None, retired: bool) -> tuple[object, ...]:
    """Those of `_PROBLEM_COLUMNS`."""
    if problem is None:
        return "", None, None, "", "", None, None, "Out of service." if retired else "", False
    spell = problem.spell
    return (
        *(spell.reason, spell.since, spell.exact, problem.recurrence, problem.scope.kind),
        *(spell.suspected, problem.symptom.factor, problem.diagnosis, problem.acknowledged),
    )


def _period(day: date, by: Period) -> str:
    return f"{day.year}-{day.month:02d}" if by == "month" else f"{day.year}-Q{(day.month + 2) // 3}"
