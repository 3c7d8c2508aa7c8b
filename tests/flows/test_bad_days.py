"""What `status` and `backfill` say of degraded days, and of days beyond the source's rows."""

from datetime import date

import pandas as pd
import pytest

from pfnc_flows.driver.calendar import is_night
from pfnc_tasks import ConfigError
from pfnc_tasks.core.days import DAY, date_range
from pfnc_tasks.report.backfill import backfill_page
from pfnc_tasks.report.events import configuration_name
from pfnc_tasks.report.outcome import DayOutcome, Fate, Outcome
from tests.support.project import LAST_DAY, make_project, readings

FIRST, OUTAGE = LAST_DAY - 2 * DAY, LAST_DAY - DAY


@pytest.fixture
def project(tmp_path):
    frame = readings(["a", "b"], days=3)
    return make_project(tmp_path, frame[frame.timestamp.dt.date != OUTAGE], window_days=3)


def status(project, *flags):
    result = project.pfnc("status", *flags)
    assert result.code == 0
    return [" ".join(line.split()) for line in result.out.splitlines()]


def test_a_backfill_fills_an_outage_and_stops_at_the_last_row(project):
    assert "2022-01-15 to 2022-01-20  after" in project.backfill(FIRST, date(2022, 1, 20), "--dry-run").out
    result = project.backfill(FIRST, date(2022, 1, 20), "--force")

    assert (result.code, project.days()) == (0, [FIRST, OUTAGE, LAST_DAY])
    assert result.out.splitlines()[-4:] == [
        "          1      8      15     22     29",
        "Jan 2022             +D+------",
        "+ published (2), D degraded (1), - after the source's last row (6)",
        f"Degraded: {OUTAGE}.",
    ]
    assert "Not cleaned, since the source's last row is earlier: 2022-01-15 to 2022-01-20." in result.err
    lines = status(project, "--end", "2022-02-01")
    assert lines[1] == f"{OUTAGE} degraded (0.0% observed, 100.0% imputed, 0.0% corrected)"
    assert lines[3] == "2022-01-15 to 2022-02-01 absent: after the source's last row"
    assert lines[5:] == ["Edition: provisional.", f"1 day degraded: {OUTAGE}."]
    project.configure(on_fault="flag")
    assert status(project, "--end", LAST_DAY)[1].startswith(f"{OUTAGE} degraded, stale: the settings")


def test_a_backfill_may_end_in_an_outage_but_not_lie_wholly_after_the_last_row(project):
    project.add(pd.DataFrame({"station": ["a"], "timestamp": pd.Timestamp("2099-01-01"), "flow": 1, "speed": 1}))
    result = project.backfill(LAST_DAY + DAY, LAST_DAY + 2 * DAY)
    assert (result.code, project.days()) == (1, [])
    assert "no row from 2022-01-15 on, so nothing was cleaned. It holds rows for 2022-01-12, 2022-01-14" in result.err

    project.add(readings(["a"], days=1, last=date(2022, 3, 1)))
    assert project.backfill(LAST_DAY + DAY, LAST_DAY + DAY).code == 0
    assert project.days() == [LAST_DAY + DAY]


def test_status_advises_only_days_between_the_first_and_the_last_row(project):
    lines = status(project, "--start", "2022-01-01", "--end", "2022-02-01")
    assert lines[0] == "2022-01-01 to 2022-01-11 absent: before the source's first row"
    assert lines[-1] == f"To bring them up to date: pfnc backfill --start {FIRST} --end {LAST_DAY}"
    assert status(project)[-1] == f"The source has rows for {FIRST}, {LAST_DAY}."


def test_a_backfill_that_stands_for_a_night_publishes_a_day_whose_feed_is_down(tmp_path, monkeypatch):
    monkeypatch.setattr("pfnc_flows.driver.calendar.yesterday", lambda zone: LAST_DAY)
    project = make_project(tmp_path, readings(["a"], days=1, last=OUTAGE), window_days=3)

    assert f"{LAST_DAY} is degraded" in project.backfill(LAST_DAY).out
    spans = [(FIRST, LAST_DAY), (FIRST - DAY, LAST_DAY), (FIRST, OUTAGE)]
    assert [is_night(project.settings, *span) for span in spans] == [True, False, False]


def test_the_summary_has_a_calendar_for_each_year_and_keeps_names_as_text():
    days = dict.fromkeys(date_range(date(2021, 12, 30), date(2022, 1, 2)), DayOutcome(Fate.PUBLISHED, 0.01))
    days[date(2022, 1, 1)] = DayOutcome(Fate.FAILED, cause="No <b>room")
    warnings = {"9 rows conflicted with another, at z": [date(2021, 12, 30)], "Other": [date(2022, 1, 2)]}
    warnings["1,200 rows conflicted with another, at a|b"] = [date(2021, 12, 31)]
    page = backfill_page(Outcome(days, warnings=warnings))

    assert [page.count(f"![Calendar of {year}]") for year in (2021, 2022)] == [1, 1]
    assert r"| 2022-01-01 | failed | No \<b\>room |" in page
    assert r"| 2021-12-30 to 2021-12-31 | 1,200 rows conflicted with another, at a\|b |" in page
    assert "| 2022-01-02 | Other |" in page


def test_configurations_get_names_of_their_own_that_fit_a_key(tmp_path):
    one, other = (make_project(tmp_path / folder / "Zürich 1", readings(days=1)) for folder in "ab")
    name = configuration_name(one.settings)

    assert name.startswith("z-rich-1-")
    assert name != configuration_name(other.settings)
    assert name == configuration_name(one.configure(on_fault="flag", source={"where": "flow > 0"}).settings)
    with pytest.raises(ConfigError, match="small letters"):
        configuration_name(one.configure(alerts={"name": "North side"}).settings)
