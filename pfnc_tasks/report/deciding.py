"""Make, withdraw and list decisions. Nothing is recorded unless every part of it makes sense."""

import getpass
import logging
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime

import pandas as pd

from pfnc_tasks.config import Settings
from pfnc_tasks.config.configure import database_url
from pfnc_tasks.core.days import DAY, yesterday
from pfnc_tasks.core.wording import counted, date_ranges, nearest_of, printable, some_of
from pfnc_tasks.core.zones import zone_named
from pfnc_tasks.detectors.overrides import EVERY, Override, action_named, measure_named, within
from pfnc_tasks.detectors.standing import by_detector, check_place, in_force, override_of
from pfnc_tasks.detectors.table import DetectorTable
from pfnc_tasks.errors import ConfigError, DataError
from pfnc_tasks.parsing.names import trimmed
from pfnc_tasks.pipeline import steps
from pfnc_tasks.pipeline.job import job_of
from pfnc_tasks.pipeline.outdated import changing_values, outdated_days, read_bases
from pfnc_tasks.report.published import table_of_detectors
from pfnc_tasks.warehouse.decisions import Decision, Withdrawal, append, moment_of, read_ledger
from pfnc_tasks.warehouse.reader import read_day
from pfnc_tasks.warehouse.store import Store

_LONGEST_TEXT = 2000  # characters of a note or a name. Each day's evidence holds a copy.
_OUTRANKED_BY = {"event": ("trust", "exclude"), "confirm": ("trust", "exclude", "event")}
_COLUMNS = ("id", "action", "detector", "site", "road", "measure", "start", "end", "author", "time", "note")

log = logging.getLogger("pfnc")


def decide(
    settings: Settings,
    action: str,
    *,
    detector: str,
    site: str,
    road: str,
    start: str,
    end: str,
    measure: str,
    note: str,
    author: str,
) -> Decision:
    """Record a decision, and say so. An argument that was not given is empty."""
    detector, site, road = map(trimmed, (detector, site, road))
    if not (detector or site or road):
        raise ConfigError("Name a detector, a site or a road. '*' stands for every detector.")
    if (site or road) and detector not in ("", EVERY):
        raise ConfigError(f"Name either the detector {detector!r}, or a site or a road, and not both.")
    try:
        decision = Decision(
            action=action_named(action),
            detector=detector or EVERY,
            site=site,
            road=road,
            measure=measure_named(measure, settings),
            start=_moment(start),
            end=end and _moment(end),
            note=_text(note, "note"),
            author=_author(author),
        )
    except ValueError as error:
        raise ConfigError(f"Nothing was decided: {error}") from None
    override = override_of(decision, settings.timezone)
    if override.end <= override.start:
        raise ConfigError(f"The end ({end}) is not after the start ({start})." if end else f"{start} is too far off.")
    store, table = Store.of(settings), table_of_detectors(settings)
    check_place(table, site, road)
    if not (own := list(by_detector([override], table, settings.timezone))):
        raise ConfigError(f"The table of detectors has none in service there {_span(decision)}.")
    if decision.detector != EVERY:
        _check_detector(settings, table, detector, moment_of(decision.start))
    standing = read_ledger(store).standing
    earlier = in_force(settings, table, standing)
    if standing and standing[-1].model_dump(exclude={"id", "time"}) == decision.model_dump(exclude={"id", "time"}):
        log.info("Already decided as %s: %s.", standing[-1].id, _described(decision))  # a command that is run again
        return standing[-1]
    append(store, decision)
    log.info("Decided %s: %s.", decision.id, _described(decision))
    if outranking := dict.fromkeys(_outranking(own, earlier)):
        log.warning("Where they overlap, it gives way to: %s.", some_of(outranking))
    return decision


def withdraw(settings: Settings, decision_id: str, *, author: str, note: str) -> Decision:
    """Record that a decision is taken back, say so, and return it."""
    store = Store.of(settings)
    ledger = read_ledger(store)
    known = {one.id: one for one in ledger.decisions}
    if (decision := known.get(decision_id.strip())) is None:
        hint = nearest_of(decision_id, known) or " `pfnc decisions` lists them."
        raise ConfigError(f"There is no decision {decision_id!r}.{hint}")
    if earlier := ledger.withdrawals.get(decision.id):
        log.info("%s has already been withdrawn, by %s.", decision.id, printable(earlier.author))
        return decision
    try:
        withdrawal = Withdrawal(decision=decision.id, author=_author(author), note=_text(note, "note"))
    except ValueError as error:
        raise ConfigError(f"Nothing was withdrawn: {error}") from None
    append(store, withdrawal)
    log.info("Withdrew %s: %s.", decision.id, _described(decision))
    return decision


def announce_outdated(settings: Settings, changed: Decision | None) -> list[date]:
    """Say which published days are out of date, and return them. `changed` has just been made or withdrawn."""
    table, bases = table_of_detectors(settings), read_bases(settings)
    overrides = changing_values(in_force(settings, table, read_ledger(Store.of(settings)).standing))
    own = days = outdated_days(bases, overrides, settings)
    if changed:
        marks = changing_values(by_detector([override_of(changed, settings.timezone)], table, settings.timezone))
        own = sorted({one.day for one in bases if within(marks, one.first, one.last, settings)}.intersection(days))
    if own:
        log.info("%s now stale: %s.", counted(len(own), "published day"), date_ranges(own))
    else:
        log.info("No published day needs cleaning again%s.", " for it" if changed else "")
    if others := set(days).difference(own):
        log.info("Still stale from earlier changes: %s.", date_ranges(others))
    return days


def decisions_table(settings: Settings, *, with_withdrawn: bool) -> pd.DataFrame:
    """Oldest first, with times in the configuration's zone."""
    ledger, zone = read_ledger(Store.of(settings)), zone_named(settings.timezone)

    def local(time: datetime) -> str:
        return time.astimezone(zone).isoformat(timespec="seconds")

    rows = []
    for one in ledger.decisions if with_withdrawn else ledger.standing:
        row = one.model_dump() | {"time": local(one.time)}
        if gone := ledger.withdrawals.get(one.id):
            row |= {"withdrawn": local(gone.time), "withdrawn_by": gone.author, "withdrawn_note": gone.note}
        rows.append({name: cell or None for name, cell in row.items()})
    columns = [*_COLUMNS, *(("withdrawn", "withdrawn_by", "withdrawn_note") if with_withdrawn else ())]
    return pd.DataFrame(rows, columns=columns, dtype=object)


def _moment(text: str) -> str:
    try:
        moment = moment_of(text.strip())
    except ValueError:
        raise ValueError(f"{text!r} is not a time. Write it as 2022-01-28 or '2022-01-28 06:30'.") from None
    return moment.isoformat(" ") if isinstance(moment, datetime) else moment.isoformat()


def _text(text: str, what: str) -> str:
    if len(text) > _LONGEST_TEXT:
        raise ValueError(f"the {what} has {len(text):,} characters, and may have {_LONGEST_TEXT:,}.")
    return text.strip().encode(errors="replace").decode()  # a shell can pass bytes that are no text


def _author(name: str) -> str:
    with suppress(KeyError, OSError):  # a container's user may have no name
        name = name.strip() or getpass.getuser()
    return _text(name, "author's name") or "unknown"


def _span(decision: Decision) -> str:
    return f"from {decision.start} to {decision.end}" if decision.end else f"from {decision.start} on"


def _described(decision: Decision) -> str:
    where = [f"{word} {name}" for word, name in (("at", decision.site), ("on", decision.road)) if name]
    who = " ".join(["every detector", *where]) if decision.detector == EVERY else decision.detector
    what = f"{decision.measure} of {who}" if decision.measure else who
    return printable(f"{decision.action} for {what}, {_span(decision)}")


def _outranking(own: list[Override], earlier: tuple[Override, ...]) -> Iterator[str]:
    for other in earlier:
        if other.action in _OUTRANKED_BY.get(own[0].action, ()) and any(map(other.overlaps, own)):
            yield f"{other.action} ({other.decision or 'a line of the overrides'})"


def _check_detector(settings: Settings, table: DetectorTable, detector: str, start: date) -> None:
    known = set(table.detectors)
    more = _published_ids(settings, date(start.year, start.month, start.day))
    while detector not in known:
        if (ids := next(more, None)) is None:
            named = [stay.detector for stay in table.stays if stay.name.casefold() == detector.casefold()]
            hint = f" That is the name of {named[0]!r}: give its id." if named else nearest_of(detector, known)
            raise ConfigError(f"There is no detector {detector!r}.{hint}")
        known.update(ids)


def _published_ids(settings: Settings, start: date) -> Iterator[list[str]]:
    """The likeliest days first. A file lists a detector for a window after its last reading, so a few days do."""
    store = Store.of(settings)
    if not (days := list(store.versions())):
        yield from _source_ids(settings, start)
        return
    nearest = min(days, key=lambda day: abs(day - start))
    for day in dict.fromkeys([days[-1], nearest, *days[:: -max(settings.window_days // 2, 1)], days[0]]):
        with suppress(DataError):  # a damaged day is for `pfnc status` to report
            if footer := store.provenance(day):
                yield footer.filtered_out
                yield from (block.detectors for block in read_day(store, footer, ()))


def _source_ids(settings: Settings, start: date) -> Iterator[list[str]]:
    """Before any day is published: those of the source's last days, and of the decision's first."""
    source = settings.source.model_copy(update={"url": database_url(settings.source.url)})
    with job_of(settings.model_copy(update={"source": source}), writing=False) as job:
        held = [day for day in job.extent.days if day <= yesterday(settings.timezone)]
        spans = [(held[-1] - DAY, held[-1]), *[(start, start)] * (held[0] <= start <= held[-1])] if held else []
        found = [day.index.detectors.tolist() for span in spans for day in steps.read(job, *span)]
    yield from found
