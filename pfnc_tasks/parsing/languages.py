"""The names of months and weekdays in each country's official languages, from the Unicode CLDR through Babel."""

import re
from functools import cache
from typing import NamedTuple

from babel import Locale, localedata
from babel.core import get_global

from pfnc_tasks.parsing.names import unaccented

_VARIANTS = ("de_AT", "es_PE", "fr_CA", "pt_PT", "en_GB")  # they name some months or weekdays in their own way
_SHORTEST_ABBREVIATION = 3  # letters; two would leave June and July alike in most languages
_BEFORE_A_TIME = ("at", "um", "a", "as", "las", "alle", "ore", "om", "o", "godz", "kl", "klo", "den", "le", "of", "в")
"""Babel's date formats give the other words that stand in a date."""
WORD = r"[^\W\d_][^\s\d.,،/()'’\-_]*"


class Calendar(NamedTuple):
    """One language's words, in lower case and without accents."""

    months: dict[str, int]
    """From 1. See `_names` for -1."""
    weekdays: dict[str, int]
    """From 0 for Monday."""
    fillers: frozenset[str]
    """Such as `de` in `1 de marzo de 2024`."""

    def month(self, word: str) -> int | None:
        """The month of this name, or the only one that it may abbreviate: as `sept` does, or `mrz` for `marz`."""
        if word in self.months or len(word) < _SHORTEST_ABBREVIATION:
            return self.months.get(word)
        if word[0] in self.fillers and not word.isascii() and word[1:] in self.months:  # Hebrew joins its "in" on
            return self.months[word[1:]]
        found = {month for name, month in self.months.items() if name.startswith(word)}
        if not found and len(word) == _SHORTEST_ABBREVIATION:
            contraction = re.compile(".*".join(map(re.escape, word)))
            found = {month for name, month in self.months.items() if contraction.fullmatch(name)}
        return found.pop() if len(found) == 1 else None

    def is_weekday(self, word: str) -> bool:
        return word in self.weekdays or (
            len(word) >= _SHORTEST_ABBREVIATION and any(name.startswith(word) for name in self.weekdays)
        )


@cache
def all_languages() -> tuple[str, ...]:
    """About a hundred. Their calendars take a second to load, so callers try English first."""
    official = {language for country in get_global("territory_languages") for language in _official(country)}
    return ("en", *sorted(official - {"en"}), *_VARIANTS)


def languages_of(zone: str | None) -> tuple[str, ...]:
    """Those that are official where the time zone is."""
    name = get_global("zone_aliases").get(zone or "", zone or "")
    return _official(get_global("zone_territories").get(name, ""))


def _official(country: str) -> tuple[str, ...]:
    spoken = get_global("territory_languages").get(country, {})
    return tuple(
        language
        for language, about in spoken.items()
        if about["official_status"] in ("official", "de_facto_official") and localedata.exists(language)
    )


@cache
def calendar(language: str) -> Calendar:
    locale = Locale.parse(language)
    literals = " ".join(re.sub(r"%\(\w+\)s", " ", pattern.format) for pattern in locale.date_formats.values())
    fillers = {*re.findall(WORD, unaccented(literals)), *_BEFORE_A_TIME}
    months = _names(locale.months, ("wide", "abbreviated"))
    return Calendar(months, _names(locale.days, ("wide", "abbreviated", "short")), frozenset(fillers))


def _names(data: localedata.LocaleDataDict, widths: tuple[str, ...]) -> dict[str, int]:
    """By word. A word that several names share, as `feira` in Portuguese weekdays, gives -1."""
    numbers: dict[str, set[int]] = {}
    for context in ("format", "stand-alone"):
        for width in widths:
            for number, name in data[context][width].items():
                for spelling in (name, re.sub("[äÄ]", "ae", name)):
                    for word in re.findall(WORD, unaccented(spelling)):
                        numbers.setdefault(word, set()).add(number)
    return {word: found.pop() if len(found) == 1 else -1 for word, found in numbers.items()}
