"""Phrases that messages share."""

import difflib
from collections.abc import Iterable
from datetime import date

from pfnc_tasks.core.days import runs_of


def did_you_mean(name: str, choices: Iterable[str]) -> str:
    """A sentence, with a space before it, that offers the nearest choice. Empty if none is near."""
    by_case = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(name.casefold(), by_case, n=1)
    return f" Did you mean {by_case[nearest[0]]!r}?" if nearest else ""


def nearest_of(name: str, choices: Iterable[str]) -> str:
    """Like `did_you_mean`, with up to three. Those that differ only in case or leading zeros come first."""
    by_case = {choice.casefold(): choice for choice in sorted(choices)}
    plain = name.casefold()
    same = [one for one in by_case if one.lstrip("0") == plain.lstrip("0")]
    holding = [one for one in by_case if plain and plain in one]
    nearest = list(dict.fromkeys([*same, *difflib.get_close_matches(plain, by_case), *holding]))[:3]
    return f" Did you mean {' or '.join(repr(by_case[one]) for one in nearest)}?" if nearest else ""


def some_of(items: Iterable[str], most: int = 8) -> str:
    items = list(items)
    return ", ".join(items[:most]) + (f" and {len(items) - most} more" if len(items) > most else "")


def date_ranges(days: Iterable[date], most: int = 8) -> str:
    """For example: 2022-01-01 to 2022-01-08, 2022-01-10."""
    return some_of((f"{first} to {last}" if first < last else str(first) for first, last in runs_of(days)), most)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def printable(text: str) -> str:
    """With control characters spelled out, so that users' text cannot steer a terminal or break a line."""
    return "".join(sign if sign.isprintable() else repr(sign)[1:-1] for sign in text)
