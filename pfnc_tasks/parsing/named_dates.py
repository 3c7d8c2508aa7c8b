"""Dates that name their month or weekday, in any language."""

import re
from collections.abc import Iterable, Sequence
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from pfnc_tasks.errors import DataError
from pfnc_tasks.parsing.languages import WORD, all_languages, calendar
from pfnc_tasks.parsing.names import unaccented

YEARS = range(1900, 2200)
"""Outside these, four digits are not taken for a year. Chosen by judgement."""
_PIVOT_YEAR = 70  # a two-digit year below this is in the 2000s, so that none is before the Unix epoch
_MOST_WORDS = 7  # as in "quarta-feira, 1 de novembro de 2023 as"
_ORDINAL = re.compile(r"(?<=\d)(st|nd|rd|th|er|o|°|:e|:a)\b")


class _Reading(NamedTuple):
    date: date
    quality: int
    """One for a month's name that is exact, and one for a weekday that is right."""


def make_date(year: str, month: str | int, day: str) -> date | None:
    number = int(year) + (len(year) == 2) * (2000 if int(year) < _PIVOT_YEAR else 1900)
    try:
        return date(number, int(month), int(day)) if number in YEARS and len(day) <= 2 else None
    except ValueError:
        return None


def any_named_date(text: str) -> date | None:
    """The date in some language. Only `read_named_dates` is sure to choose the right one."""
    readings = _readings(text, english=True) or _readings(text, english=False)
    return max(readings.values(), key=lambda reading: reading.quality).date if readings else None


def read_named_dates(texts: Iterable[str], preferred: Sequence[str] = ()) -> dict[str, date]:
    """Those of a column's texts that name their month, read in the language that fits most of them.

    Raises:
        DataError: Languages that fit as well give different dates, and `preferred` does not choose between them.
    """
    named = [text for text in texts if any_named_date(text)]
    in_english = all(_readings(text, english=True) for text in named)
    readings = {text: _readings(text, english=in_english) for text in named}
    scores: dict[str, tuple[int, int, bool]] = {}
    for options in readings.values():
        for language, reading in options.items():
            count, quality, _ = scores.get(language, (0, 0, False))
            scores[language] = (count + 1, quality + reading.quality, language in preferred)
    found = {}
    for text, options in readings.items():
        best = max(scores[language] for language in options)
        found[text], *others = sorted({each.date for language, each in options.items() if scores[language] == best})
        if others:
            raise DataError(
                f"The date {text!r} is {found[text]} in one language and {others[0]} in another. "
                "Write its month as a number."
            )
    return found


def without_weekday(text: str) -> str:
    """A date in digits, less any weekday and other words of a date that stand before or after it."""
    match = re.fullmatch(r"(\D*)(\d[^a-z]*\d[日일]?)(\D*)", text)
    words = tuple(re.findall(WORD, unaccented(f"{match[1]} {match[3]}"))) if match else ()
    is_date = match and 0 < len(words) <= _MOST_WORDS and len(re.findall(r"\d+", match[2])) == 3
    return match[2] if match and is_date and _are_date_words(words) else text


@lru_cache(maxsize=1 << 12)
def _are_date_words(words: tuple[str, ...]) -> bool:
    return any(_only_date_words(language, words) for language in all_languages())


def is_calendar_name(text: str) -> bool:
    """Whether the text is the name of a weekday or a month."""
    words = re.findall(WORD, unaccented(text))
    if not 0 < len(words) <= 2 or re.search(r"\d", text):
        return False
    calendars = map(calendar, all_languages())
    return any(all(word in each.weekdays or word in each.months for word in words) for each in calendars)


def _only_date_words(language: str, words: Iterable[str]) -> bool:
    own = calendar(language)
    return all(own.is_weekday(word) or word in own.fillers or own.months.get(word) == -1 for word in words)


@lru_cache(maxsize=1 << 14)
def _readings(text: str, *, english: bool) -> dict[str, _Reading]:
    """By language."""
    text = _ORDINAL.sub("", unaccented(text))
    numbers, words = re.findall(r"\d+", text), tuple(re.findall(WORD, text))
    if len(numbers) != 2 or not 0 < len(words) <= _MOST_WORDS or not re.fullmatch(r"[^:;<>=+%]*", text):
        return {}
    year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
    # In a hundred languages, too many headings such as "Car 10-20" would be dates.
    is_plain = len(year) == 4 or english or re.search(r"\d[\W_]*[^\W\d].*\d", text)
    if not (is_plain and make_date(year, 1, day)):
        return {}
    found = {}
    for language, (month, is_exact, weekday) in _months(words, english).items():
        if read := make_date(year, month, day):
            found[language] = _Reading(read, is_exact + (weekday == read.weekday()))
    return found


@lru_cache(maxsize=1 << 12)
def _months(words: tuple[str, ...], english: bool) -> dict[str, tuple[int, bool, int | None]]:
    """By language: the month that the words name, whether they do so exactly, and any weekday."""
    found = {}
    for language in ("en",) if english else all_languages():
        own = calendar(language)
        for place, word in enumerate(words):  # the last wins: a weekday comes first, and may be spelt like a month
            rest = (*words[:place], *words[place + 1 :])
            if (month := own.month(word) or -1) > 0 and _only_date_words(language, rest):
                weekday = next((own.weekdays[other] for other in rest if other in own.weekdays), None)
                found[language] = (month, word in own.months, weekday)
    return found
