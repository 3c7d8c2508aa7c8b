"""The published days that were cleaned with other overrides and decisions than those now in force.

It takes only their footers, and not the source.
"""

from bisect import bisect_left
from collections.abc import Collection, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from typing import NamedTuple

from pfnc_tasks.config import Settings
from pfnc_tasks.detectors.overrides import EVERY, Override, overrides_hash, seen_hash, within
from pfnc_tasks.warehouse.provenance import Provenance
from pfnc_tasks.warehouse.store import DamagedDayError, Store

_FOOTERS_AT_ONCE = 8  # from an object store, whose time goes on waiting


class Basis(NamedTuple):
    """What a day's footer says of the overrides that it was cleaned with."""

    day: date
    first: date
    last: date
    """Of the days that it drew on."""
    own_hash: str | None
    seen_hash: str | None

    @staticmethod
    def of(footer: Provenance, settings: Settings) -> "Basis":
        first = first_seen(footer.window_start, footer.window_end, settings)
        last = footer.last_seen or footer.window_end
        return Basis(footer.date, first, last, footer.overrides_hash, footer.seen_overrides_hash)


def first_seen(window_start: date, window_end: date, settings: Settings) -> date:
    return min(window_start, settings.history_start(window_end))


def read_bases(settings: Settings) -> list[Basis]:
    """Of every published day, in order. A damaged one is for `pfnc status` to report."""
    store = Store.of(settings)

    def read(day: date) -> Basis | None:
        try:
            footer = store.provenance(day)
        except DamagedDayError:
            return None
        return Basis.of(footer, settings) if footer and footer.date == day else None

    with ThreadPoolExecutor(1 if store.root.local else _FOOTERS_AT_ONCE) as pool:
        return list(filter(None, pool.map(read, store.versions())))


def is_outdated(basis: Basis, overrides: Sequence[Override], settings: Settings) -> bool:
    """By its own footer alone."""
    if basis.seen_hash is not None:
        return basis.seen_hash != seen_hash(overrides, basis.first, basis.last, settings)
    # An earlier release wrote it, which knew only lines that trust or exclude one detector.
    return _is_edited(basis, overrides, settings) or any(
        one.decision or one.site or one.road or one.detector == EVERY or one.action not in ("trust", "exclude")
        for one in within(overrides, basis.first, basis.last, settings)
    )


def outdated_days(bases: Collection[Basis], overrides: Sequence[Override], settings: Settings) -> list[date]:
    """In order. An earlier release's file tells only of its own day's lines, so other days' files speak for theirs."""
    unhashed = [one for one in bases if one.seen_hash is None]
    edited = sorted(one.day for one in bases if unhashed and _is_edited(one, overrides, settings))
    days = {one.day for one in unhashed if _any_between(edited, one.first, one.last)}
    return sorted(days.union(one.day for one in bases if is_outdated(one, overrides, settings)))


def changing_values(overrides: Iterable[Override]) -> tuple[Override, ...]:
    """Those that cleaning is given. So no acknowledgement is in a day's file, or in its hashes."""
    return tuple(one for one in overrides if one.action != "acknowledge")


def _is_edited(basis: Basis, overrides: Sequence[Override], settings: Settings) -> bool:
    return basis.own_hash != overrides_hash(overrides, basis.day, settings)


def _any_between(days: Sequence[date], first: date, last: date) -> bool:
    place = bisect_left(days, first)
    return place < len(days) and days[place] <= last
