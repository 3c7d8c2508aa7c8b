"""Dates as people write them, and the evidence for their order."""

import re
from collections.abc import Callable, Iterable
from datetime import date, timedelta
from functools import lru_cache
from itertools import pairwise

from pfnc_tasks.errors import DataError
from pfnc_tasks.parsing.conventions import DateOrder
from pfnc_tasks.parsing.named_dates import any_named_date, make_date, without_weekday

ORDERS: tuple[DateOrder, ...] = ("day-first", "month-first", "year-first")

_NUMERIC = re.compile(r"(\d{1,4})\s?[-/.年년]\s?(\d\d?)\s?[-/.月월]\s?(\d{1,4})[.日일]?")
_ANY_SIGN = re.compile(r"(?=\d{4}\D|.*\D\d{4}$)\d+([_: \\])\d\d?\1\d+")  # only with a whole year
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)")
_ALMOST_A_YEAR = timedelta(days=360)  # a day read as a year moves the next date by at least this


@lru_cache(maxsize=1 << 16)
def possible_dates(text: str) -> dict[DateOrder, date]:
    """The date that the text gives in each order in which it is valid."""
    text = without_weekday(text.lower())
    if _ANY_SIGN.fullmatch(text):
        text = re.sub(r"\D", "-", text)
    if (match := _NUMERIC.fullmatch(text) or _COMPACT.fullmatch(text)) and len(match[1]) < 4:
        a, b, c = match.groups()
        options = (make_date(c, b, a), make_date(c, a, b), make_date(a, b, c) if len(c) == 2 else None)
        return {order: day for order, day in zip(ORDERS, options, strict=True) if day}
    day = make_date(*match.groups()) if match else any_named_date(text)
    return dict.fromkeys(ORDERS, day) if day else {}


def with_separators(text: str) -> str:
    """Six or eight digits that are known to be a date, in a form whose order can be found: 230214 as 23/02/14."""
    if not re.fullmatch(r"\d{5,8}", text) or (_COMPACT.fullmatch(text) and possible_dates(text)):
        return text
    text = text.zfill(len(text) + len(text) % 2)  # a spreadsheet drops the first zero
    return f"{text[:2]}/{text[2:4]}/{text[4:]}"


def read_date(text: str, order: DateOrder | None, flag: str | None = None) -> date | None:
    """None if the text is no date in any order. Raises if it needs an order other than the one given."""
    options = possible_dates(text)
    if options and (order not in options if order else _depends_on_order(text)):
        others = f"are {order}" if order else "are written in another way"
        also = f", and {flag}" if flag else ""
        raise DataError(f"The date {text!r} does not fit if its dates {others}. Check it{also}.")
    return options.get(order or ORDERS[0])


def find_order(
    batches: Iterable[Iterable[str]], flag: str | None = None, is_unbroken: Callable[[], bool] = bool
) -> DateOrder | None:
    """The order of a column's dates, or None if no date of the first batch depends on it.

    Args:
        batches: The column's texts. No more batches are taken than are needed to prove an order.
        flag: The option by which the user can give the order, for errors to name.
        is_unbroken: Whether the readings run through midnight. If so, an order wins if it alone makes days follow on.

    Raises:
        DataError: No order fits every date, or several do and they give different dates.
    """
    texts: set[str] = set()
    orders: list[DateOrder] = []
    for batch in batches:
        texts |= set(filter(possible_dates, batch))
        ambiguous = set(filter(_depends_on_order, texts))
        if not ambiguous:
            return None
        _refuse_half_converted(texts - ambiguous, ambiguous, flag)
        orders = _possible_orders(ambiguous)
        if len(orders) == 1 and any(len(possible_dates(text)) == 1 for text in ambiguous):
            break
    if len(orders) > 1:
        running = [order for order in orders if _follow_on(ambiguous, order)]
        if len(running) == 1 and is_unbroken():
            return running[0]
        raise _ambiguity(ambiguous, orders, flag)
    return orders[0] if orders else None


def _follow_on(texts: Iterable[str], order: DateOrder) -> bool:
    """Whether at least half of the dates come the day after another."""
    days = sorted({possible_dates(text)[order] for text in texts})
    steps = [later - earlier == timedelta(days=1) for earlier, later in pairwise(days)]
    return 2 * sum(steps) >= len(steps) > 0


def _depends_on_order(text: str) -> bool:
    options = possible_dates(text)
    return bool(options) and (len(options) < len(ORDERS) or len(set(options.values())) > 1)


def _possible_orders(texts: Iterable[str]) -> list[DateOrder]:
    """The orders that fit every date. Of those that read them all alike, only the first is given."""
    dates = {text: possible_dates(text) for text in sorted(texts) if _depends_on_order(text)}
    parsed = {
        order: tuple(options[order] for options in dates.values())
        for order in ORDERS
        if all(order in options for options in dates.values())
    }
    if not parsed:
        first, second = (next(text for text in dates if order not in dates[text]) for order in ORDERS[1::-1])
        raise DataError(f"Its dates are in no one order: it has both {first!r} and {second!r}. Export it again.")
    # With a year of two digits, taking the day for the year scatters a month's dates over decades.
    spans = {order: max(days, default=date.min) - min(days, default=date.min) for order, days in parsed.items()}
    close = [order for order in parsed if spans[order] < min(spans.values()) + _ALMOST_A_YEAR]
    if {"day-first", "month-first"} & set(close):
        close = [order for order in parsed if order != "year-first" or order in close]
    return [order for order in close if order == next(same for same in close if parsed[same] == parsed[order])]


def _ambiguity(texts: Iterable[str], orders: list[DateOrder], flag: str | None) -> DataError:
    example = next(text for text in sorted(texts) if len({possible_dates(text).get(order) for order in orders}) > 1)
    days = {order: possible_dates(example)[order] for order in orders}
    if flag:
        remedy = "Pass " + " or ".join(f"{flag} {order} for {day:%d %B %Y}" for order, day in days.items())
    else:
        remedy = "Write it as " + " or ".join(map(str, days.values()))
    return DataError(f"Nothing in it shows the order of a date such as {example!r}. {remedy}.")


def _refuse_half_converted(certain: set[str], ambiguous: set[str], flag: str | None) -> None:
    """A spreadsheet that expects the other order turns the first 12 days into wrong dates, and leaves the rest."""
    stored = sorted(text for text in certain if re.match(r"\d{4}-", text))
    if stored and all(possible_dates(text)["day-first"].day <= 12 for text in stored):
        remedy = f"Load the original export, or pass {flag} if they are all right" if flag else "Write all in one way"
        raise DataError(
            f"It mixes dates such as {stored[0]!r} and {min(ambiguous)!r}, so a spreadsheet may have swapped day and "
            f"month in some. {remedy}."
        )
