"""Public holidays, from the `holidays` package. It takes a tenth of a second to import, so only a call does that."""

from collections.abc import Iterable, Mapping
from datetime import date
from difflib import get_close_matches
from functools import cache
from importlib import resources
from typing import TYPE_CHECKING

from pfnc_tasks.core.wording import some_of

if TYPE_CHECKING:
    from holidays import HolidayBase


def calendar_code(name: str) -> str:
    """The usual spelling of a country's code, with any region's: DE-BE for de-be or DE-Berlin. Raises ValueError."""
    from holidays.registry import COUNTRIES

    given, dash, region = (part.strip() for part in name.partition("-"))
    countries = {alias: names[1] for names in COUNTRIES.values() for alias in names}
    if (country := _lookup(given, countries)) is None:
        hint = _nearest(given, countries, {names[1]: names[0] for names in COUNTRIES.values()})
        raise ValueError(f'unknown country {given!r}.{hint} Use an ISO 3166 code, such as "DK" or "DE-BE"')
    if not dash:
        return country
    calendar = _calendar(country)
    regions = {code: code for code in calendar.subdivisions} | dict(calendar.subdivisions_aliases)
    if not regions:
        raise ValueError(f'the calendar of {country} has no regions. Use "{country}"')
    if (code := _lookup(region, regions)) is None:
        hint = _nearest(region, regions, {code: alias for alias, code in regions.items()}, f"{country}-")
        raise ValueError(
            f"unknown region {region!r}.{hint} Those of {country} are {some_of(calendar.subdivisions, 60)}"
        )
    return f"{country}-{code}"


def holidays_between(code: str | None, first: date, last: date) -> frozenset[date]:
    """Both ends included. A year that the calendar does not cover has none."""
    if code is None:
        return frozenset()
    years = range(first.year, last.year + 1)
    return frozenset(day for year in years for day in _holidays(code, year) if first <= day <= last)


def coverage_warnings(code: str | None, days: Iterable[date]) -> list[str]:
    if code is None:
        return []
    calendar = _calendar(code)
    years = sorted({day.year for day in days if not calendar.start_year <= day.year <= calendar.end_year})
    if not years:
        return []
    return [
        f"The holidays of {code} are known from {calendar.start_year} to {calendar.end_year}, "
        f"so no day of {some_of(map(str, years))} counts as one."
    ]


def country_of(zone: str) -> str | None:
    """None for a zone of no one country, such as UTC, and for a country that has no calendar."""
    from holidays.registry import COUNTRIES

    lines = resources.files("tzdata.zoneinfo").joinpath("zone.tab").read_text(encoding="utf-8").splitlines()
    countries = {cells[2]: cells[0] for cells in (line.split("\t") for line in lines if line[:1].isalpha())}
    return next((names[1] for names in COUNTRIES.values() if names[1] == countries.get(zone)), None)


def region_with_own_holidays(country: str, year: int) -> str | None:
    """The code of the first such region, if the country has one."""
    codes = (f"{country}-{region}" for region in _calendar(country).subdivisions)
    return next((code for code in codes if _holidays(code, year) != _holidays(country, year)), None)


@cache
def _holidays(code: str, year: int) -> frozenset[date]:
    calendar = _calendar(code)
    calendar.get(date(year, 1, 1))  # a calendar works out a year when it is first asked about it
    return frozenset(day for day in calendar if day.year == year)


def _calendar(code: str) -> "HolidayBase":
    from holidays import country_holidays

    country, _, region = code.partition("-")
    calendar = country_holidays(country, subdiv=region or None)
    if hasattr(calendar, "include_sundays"):  # older versions of the package list every Sunday for Sweden
        calendar.include_sundays = False
    return calendar


def _lookup(name: str, codes: Mapping[str, str]) -> str | None:
    return next((code for alias, code in codes.items() if alias.casefold() == name.casefold()), None)


def _nearest(name: str, codes: Mapping[str, str], labels: Mapping[str, str], prefix: str = "") -> str:
    """A sentence, with a space before it, that offers the nearest codes with their names. Empty if none is near."""
    by_case = {alias.casefold(): code for alias, code in codes.items()}
    near = dict.fromkeys(by_case[alias] for alias in get_close_matches(name.casefold(), by_case))
    offers = [f'"{prefix}{code}"' + (f" ({labels[code]})" if labels[code] != code else "") for code in near]
    return f" Did you mean {' or '.join(offers)}?" if offers else ""
