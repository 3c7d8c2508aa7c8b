import subprocess
import sys
from datetime import date

import pytest

from pfnc_tasks.core.holidays import calendar_code, country_of, coverage_warnings, holidays_between
from pfnc_tasks.ingest.proposal import holidays_note

YEAR = date(2022, 1, 1), date(2022, 12, 31)


@pytest.mark.parametrize(
    ("name", "code"), [("DK", "DK"), ("de-be", "DE-BE"), ("DE-Berlin", "DE-BE"), ("UK", "GB"), ("Denmark", "DK")]
)
def test_a_calendar_has_one_spelling(name, code):
    assert calendar_code(name) == code


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("Danmark", r'unknown country .Danmark.\. Did you mean "DK" \(Denmark\)'),
        ("", "unknown country"),
        ("NYSE", "unknown country"),
        ("DE-Berln", r'Did you mean "DE-BE" \(Berlin\).* are BB, BE, '),
        ("DE-", "unknown region"),
        ("DK-84", "has no regions"),
    ],
)
def test_an_unknown_calendar_is_refused_with_the_nearest(name, words):
    with pytest.raises(ValueError, match=words):
        calendar_code(name)


def test_a_region_adds_its_own_holidays():
    assert holidays_between("DE-BE", *YEAR) - holidays_between("DE", *YEAR) == {date(2022, 3, 8)}


@pytest.mark.parametrize("code", ["SE", "NO"])
def test_ordinary_sundays_are_no_holidays(code):
    assert holidays_between(code, date(2022, 4, 10), date(2022, 4, 30)) >= {date(2022, 4, 17)}
    assert len(holidays_between(code, *YEAR)) < 20


def test_a_day_in_lieu_may_fall_in_the_year_before():
    assert holidays_between("US", date(2021, 12, 30), date(2021, 12, 31)) == {date(2021, 12, 31)}


def test_a_year_that_is_not_covered_has_none_and_is_warned_of():
    assert holidays_between("DE", date(1970, 1, 1), date(1970, 12, 31)) == frozenset()
    assert "so no day of 1970 counts" in coverage_warnings("DE", [date(1970, 1, 1), *YEAR])[0]
    assert coverage_warnings("DE", YEAR) == []


def test_the_country_comes_from_the_zone():
    assert [country_of(zone) for zone in ("Europe/Copenhagen", "America/Los_Angeles", "UTC")] == ["DK", "US", None]
    assert ["add yours" in holidays_note(zone) for zone in ("Europe/Berlin", "Europe/Oslo")] == [True, False]


def test_the_settings_do_not_import_the_package():
    code = "import sys, pfnc_tasks.config, pfnc_flows.cli; sys.exit('holidays' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
