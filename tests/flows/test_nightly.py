import pytest

from pfnc_tasks.core.days import DAY, yesterday
from tests.support.project import ZONE, make_project, readings

LAST = yesterday(ZONE)


@pytest.fixture
def recent(tmp_path, monkeypatch):
    monkeypatch.setattr("pfnc_tasks.core.days.yesterday", lambda zone: LAST)  # midnight may pass during the test
    return make_project(tmp_path, readings(last=LAST), window_days=3)


def published(result):
    return [line.split()[0] for line in result.out.splitlines() if line[0].isdigit()]


def ago(*days):
    return [str(LAST - count * DAY) for count in days]


def test_the_first_night_cleans_yesterday_alone(recent):
    assert published(recent.pfnc("run")) == ago(0)


def test_missed_nights_are_caught_up(recent):
    recent.run(LAST - 5 * DAY)
    recent.run(LAST - 3 * DAY)
    assert published(recent.pfnc("run")) == ago(4, 2, 1, 0)


def test_nights_missed_too_long_ago_are_named(recent):
    recent.configure(catchup_days=2, lookback_days=1).run(LAST - 5 * DAY)
    result = recent.pfnc("run")

    assert published(result) == ago(2, 1, 0)
    assert "beyond catchup_days: {} to {}.".format(*ago(4, 3)) in result.err


def test_late_rows_are_picked_up_within_the_lookback(recent):
    recent.backfill(LAST - 3 * DAY, LAST - DAY)
    for day in ago(3, 2):
        recent.execute(f"UPDATE readings SET flow = flow + 1 WHERE timestamp LIKE '{day} 12%'")
    assert published(recent.pfnc("run")) == ago(2, 0)
