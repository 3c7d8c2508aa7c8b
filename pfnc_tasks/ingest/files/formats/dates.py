"""Dates as people write them, and the evidence for their order."""

import re
from collections.abc import Iterable
from datetime import date, timedelta
from functools import lru_cache

from pfnc_tasks.errors import DataError
from pfnc_tasks.ingest.files.hints import DateOrder

ORDERS: tuple[DateOrder, ...] = ("day-first", "month-first", "year-first")

_MONTHS = (
    "jan|ene|gen",
    "feb|f[eé]v",
    "mar|m[äa]e?r|mrz|mrt|maa",
    "apr|avr|abr",
    "ma[yig]|mei",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|ao[uû]|ago",
    "se[pt]",
    "o[ckut]t",
    "nov",
    "de[cz]|déc|dic",
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+|^(mo|di|mi|do|fr|sa|so)\.?,?\s+")
_NUMERIC = re.compile(r"(\d{1,4})\s?[-/.年]\s?(\d\d?)\s?[-/.月]\s?(\d{1,4})[.日]?")
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)")
_NAMED = re.compile(r"(\d{1,4})(?:st|nd|rd|th)?[-/. ]*([^\W\d]{3,10})[-/., ]*(\d{1,4})")
_NAME_FIRST = re.compile(r"([^\W\d]{3,10})[-/. ]*(\d\d?)(?:st|nd|rd|th)?[-/., ]+(\d{4}|\d\d)")
_YEARS = range(1900, 2200)
_CENTURY_TURNS = 70

Meanings = dict[DateOrder, date]


@lru_cache(maxsize=1 << 16)
def meanings(text: str) -> Meanings:
    """The date that the text gives in each order in which it is valid."""
    text = _WEEKDAY.sub("", text.lower())
    if (match := _NUMERIC.fullmatch(text) or _COMPACT.fullmatch(text)) and len(match[1]) < 4:
        a, b, c = match.groups()
        options = (_date(c, b, a), _date(c, a, b), _date(a, b, c) if len(c) == 2 else None)
        return {order: day for order, day in zip(ORDERS, options, strict=True) if day}
    if match:
        day = _date(*match.groups())
    elif match := _NAMED.fullmatch(text):
        year, of_month = (match[1], match[3]) if len(match[1]) == 4 else (match[3], match[1])
        day = _date(year, _month(match[2]), of_month)
    elif match := _NAME_FIRST.fullmatch(text):
        day = _date(match[3], _month(match[1]), match[2])
    else:
        day = None
    return dict.fromkeys(ORDERS, day) if day else {}


def _month(name: str) -> str:
    return str(next((number for number, starts in enumerate(_MONTHS, 1) if re.match(starts, name)), 0))


def _date(year: str, month: str, day: str) -> date | None:
    number = int(year) + (len(year) == 2) * (2000 if int(year) < _CENTURY_TURNS else 1900)
    try:
        return date(number, int(month), int(day)) if number in _YEARS and len(day) <= 2 else None
    except ValueError:
        return None


def depends_on_order(text: str) -> bool:
    options = meanings(text)
    return bool(options) and (len(options) < len(ORDERS) or len(set(options.values())) > 1)


def possible_orders(texts: Iterable[str]) -> list[DateOrder]:
    """The orders that fit every date. Of those that read them all alike, only the first is given."""
    dates = {text: meanings(text) for text in sorted(texts) if depends_on_order(text)}
    readings = {
        order: tuple(options[order] for options in dates.values())
        for order in ORDERS
        if all(order in options for options in dates.values())
    }
    if not readings:
        first, second = (next(text for text in dates if order not in dates[text]) for order in ORDERS[1::-1])
        raise DataError(f"Its dates are in no one order: it has both {first!r} and {second!r}. Export it again.")
    # With a year of two digits, taking the day for the year scatters a month's dates over decades.
    spans = {order: max(days, default=date.min) - min(days, default=date.min) for order, days in readings.items()}
    close = [order for order in readings if spans[order] < min(spans.values()) + timedelta(days=360)]
    if {"day-first", "month-first"} & set(close):
        close = [order for order in readings if order != "year-first" or order in close]
    return [order for order in close if order == next(same for same in close if readings[same] == readings[order])]


def ambiguity(texts: Iterable[str], orders: list[DateOrder]) -> DataError:
    example = next(text for text in sorted(texts) if len({meanings(text).get(order) for order in orders}) > 1)
    choices = " or ".join(f"--date-order {order} for {meanings(example)[order]:%d %B %Y}" for order in orders)
    return DataError(f"Nothing in it shows the order of a date such as {example!r}. Pass {choices}.")


def refuse_half_converted(certain: set[str], doubtful: set[str]) -> None:
    """A spreadsheet that expects the other order turns the first 12 days into wrong dates, and leaves the rest."""
    stored = sorted(text for text in certain if re.match(r"\d{4}-", text))
    if stored and all(meanings(text)["day-first"].day <= 12 for text in stored):
        raise DataError(
            f"It mixes dates such as {stored[0]!r} and {min(doubtful)!r}, so a spreadsheet may have swapped day and "
            "month in some. Load the original export, or pass --date-order if they are all right."
        )
