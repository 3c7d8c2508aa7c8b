"""Test the source: what it holds, and whether the settings fit its readings."""

from collections.abc import Generator, Iterator
from datetime import date, timedelta

import numpy as np
import sqlalchemy as sa

from pfnc_tasks.config import Settings
from pfnc_tasks.config.durations import format_duration, milliseconds
from pfnc_tasks.config.redaction import redacted
from pfnc_tasks.core.days import from_instant, yesterday
from pfnc_tasks.core.wording import counted, date_ranges, some_of
from pfnc_tasks.errors import DataError
from pfnc_tasks.ingest.database.extent import source_extent
from pfnc_tasks.ingest.database.filtered_out import filtered_detectors
from pfnc_tasks.ingest.database.indexes import defeats_index, is_indexed
from pfnc_tasks.ingest.database.probe import SourceSchema, probe, time_columns
from pfnc_tasks.ingest.database.timestamp_types import TimestampType
from pfnc_tasks.ingest.database.watchdog import ask
from pfnc_tasks.ingest.grid.accounting import dropped_values, rejected_rows
from pfnc_tasks.ingest.intervals import find_spacing
from pfnc_tasks.onboarding import diagnostics
from pfnc_tasks.onboarding.check.findings import Finding, fact, warning
from pfnc_tasks.onboarding.check.sample import SourceSample, read_sample, without_strays
from pfnc_tasks.onboarding.check.table_check import check_table
from pfnc_tasks.onboarding.sites.advice import SitesFile, advice_on_sites
from pfnc_tasks.window.cadence import coarse_series, refuse_few_a_day
from pfnc_tasks.window.forms import feed_warnings

# These shares are chosen by judgement.
_MANY_ROWS, _MOST_ROWS = 0.01, 0.9  # rejected: a warning, and an error
_MANY_OUT_OF_RANGE = 0.25  # more than faults account for, so a wrong unit or bound is likelier
_REMEDIES = {
    "conflict": (
        "If rows for one detector and time are lanes or directions, set source.lane or add to source.detector. "
        "If they were sent again with new values, set source.revision."
    ),
    "no_detector": "Check source.detector.",
    "bad_timestamp": "Check source.timestamp.",
    "skipped_hour": "The clocks skipped their time, so they are not local: set source.timestamp_zone.",
}


def check_source(settings: Settings, sites_file: SitesFile | None = None) -> Iterator[Finding]:
    last = yesterday(settings.timezone)
    recent = settings.window_start(last), last

    def look(connection: sa.Connection) -> tuple[SourceSchema, bool | None]:
        probed = probe(connection, settings, *recent)
        return probed, is_indexed(connection, settings, probed)

    source = settings.source
    probed, indexed = ask(source, look)
    yield fact(f"Source: {f'table {source.table}' if source.table else 'a query'} in {_shown(settings)}")
    time = time_columns(settings, probed)[0]
    if defeats_index(settings, probed):
        yield warning(f"{time!r} holds epochs as text, so no index on time can be used. Store them as integers.")
    elif indexed is False:
        yield warning(
            f"There is no index on time, so every night reads the whole table. Create one that starts with {time!r}."
        )
    # Only an index makes it cheap to look at every date.
    held = [] if indexed else [day for day in source_extent(settings, recent).days if recent[0] <= day <= last]
    if held:
        yield fact(f"Days with rows, of the last {settings.window_days}: {date_ranges(held)}")
    else:
        held = yield from _all_days(settings)
    sample = read_sample(settings, held)
    yield from _coverage(sample, settings)
    yield from _filtered_out(sample, settings)
    yield from _accounting(sample)
    yield from _sentinels(sample, settings)
    yield from _zone(sample, settings, probed)
    days = [day.index for day in sample.days]
    yield from map(warning, feed_warnings(days, [day.date for day in days], settings))
    yield from _interval(sample, settings)
    yield from check_table(settings, days)
    yield from map(fact, advice_on_sites(settings, sample.days, sites_file))


def _shown(settings: Settings) -> str:
    return redacted(settings.source.url.get_secret_value())


def _all_days(settings: Settings) -> Generator[Finding, None, list[date]]:
    """Returns the days to judge the settings by."""
    extent, last = source_extent(settings), yesterday(settings.timezone)
    if not extent.days:
        matching = " that match source.where" if settings.source.where else ""
        raise DataError(f"The source has no rows{matching} on any date.")
    days = without_strays(extent.days, last)
    yield fact(f"Days with rows: {date_ranges(days)}")
    if strays := sorted(set(extent.days) - set(days)):
        yield warning(f"There are stray timestamps on {date_ranges(strays)}. They do no harm to other days.")
    if extent.unplaced:
        yield warning(
            f"No day will read {counted(extent.unplaced, 'row')} whose timestamp is null, or unlike the rest."
        )
    return [day for day in days if day <= last] or days


def _coverage(sample: SourceSample, settings: Settings) -> Iterator[Finding]:
    indexes = [day.index for day in sample.days]
    series = {name for index in indexes for name in zip(index.detectors, index.lanes, strict=True)}
    dates = date_ranges(index.date for index in indexes)
    if not series:
        raise DataError(f"No row of {dates} names a detector. Check source.detector.")
    lanes = f" with {counted(len(series), 'lane')}" if settings.source.lane else ""
    rows = counted(sum(index.rows.read for index in indexes), "row")
    yield fact(f"Read {dates}: {rows} from {counted(len({name for name, _ in series}), 'detector')}{lanes}")
    slots = len(series) * sum(settings.local_day(index.date).slots for index in indexes)
    for place, (name, measure) in enumerate(settings.measures.items()):
        values = sample.rows["values"][:, place]
        values = values[~np.isnan(values)]
        if not len(values):
            yield warning(f"{name!r} has no usable reading on these days. Check the column, and its missing values.")
            continue
        share = sum(day.filled[place] for day in sample.days) / slots
        yield fact(f"  {name} ({measure.kind}): {share:.1%} of slots, from {values.min():g} to {values.max():g}")
        outside = np.mean((values < measure.bounds.low) | (values > measure.bounds.high))
        if outside > _MANY_OUT_OF_RANGE and not measure.cumulative:
            yield warning(f"{outside:.0%} of {name!r} is out of range. Check its kind, min, max and missing values.")


def _filtered_out(sample: SourceSample, settings: Settings) -> Iterator[Finding]:
    removed = filtered_detectors(settings, sample.days[0].index.date, sample.days[-1].index.date)
    if down := set[str]().union(*removed.values()).difference(*(day.index.detectors for day in sample.days)):
        yield fact(
            f"  source.where leaves no row of {counted(len(down), 'detector')}: {some_of(map(repr, sorted(down)))}"
        )


def _accounting(sample: SourceSample) -> Iterator[Finding]:
    accounts = [day.index.rows for day in sample.days]
    read = sum(account.read for account in accounts)
    rejected = rejected_rows(accounts)
    if rejected:
        yield fact(f"  rejected rows: {', '.join(f'{count:,} {reason}' for reason, count in rejected.items())}")
    for reason, remedy in _REMEDIES.items():
        if rejected[reason] > _MANY_ROWS * read * (reason not in ("skipped_hour", "conflict")):
            share = rejected[reason] / read
            yield Finding(
                "error" if share > _MOST_ROWS else "warning", f"{share:.1%} of rows are rejected as {reason}. {remedy}"
            )
    text = dropped_values(accounts, "not_a_number")
    if names := [repr(name) for name, count in text.items() if count > _MANY_ROWS * read]:
        yield warning(
            f"Many values of {some_of(names)} are text that is no number, and count as gaps. "
            "If they have decimal commas or units, convert them in source.query."
        )


def _sentinels(sample: SourceSample, settings: Settings) -> Iterator[Finding]:
    for place, name in enumerate(settings.measures):
        for value, count in diagnostics.sentinels(sample.rows["values"][:, place]).items():
            yield warning(
                f"{name!r} is exactly {value:g} in {count / len(sample.rows):.2%} of rows, which looks like a "
                f"sentinel. If it stands for no reading, add it to that measure's missing = [{value:g}]."
            )


def _zone(sample: SourceSample, settings: Settings, probed: SourceSchema) -> Iterator[Finding]:
    kinds = [measure.kind for measure in settings.measures.values()]
    kind = min(kinds, key=("count", "occupancy", "speed", "level").index)
    by_hour = sample.by_hour(kinds.index(kind))
    if (hour := diagnostics.implausible_hour(by_hour, kind)) is None:
        return
    offset = from_instant(int(sample.rows["time"][-1]), settings.timezone).utcoffset() or timedelta()
    fits_utc = diagnostics.implausible_hour(np.roll(by_hour, round(offset / timedelta(hours=1))), kind) is None
    if settings.source.timestamp_zone:
        remedy = "Check timezone and source.timestamp_zone."
    elif fits_utc and probed.time_type in (TimestampType.NAIVE, TimestampType.TEXT, TimestampType.DATE):
        remedy = 'The timestamps look like UTC: if so, set source.timestamp_zone = "UTC".'
    else:
        remedy = "Check timezone, and set source.timestamp_zone if the timestamps are on another clock."
    yield warning(
        f"Traffic is {'slowest' if kind == 'speed' else 'quietest'} at {hour:02}:00 in {settings.timezone}, "
        f"which suggests the wrong time zone. {remedy}"
    )


def _interval(sample: SourceSample, settings: Settings) -> Iterator[Finding]:
    source, times = settings.source, sample.rows["time"]
    # These two raise, as they would on a night.
    refuse_few_a_day([day.index for day in sample.days], settings)
    coarse_series(np.concatenate([day.index.cadences for day in sample.days]), settings)
    found = find_spacing(sample.rows["series"], times).step
    if found is None or (source.zeros_omitted and found > (source.cadence or settings.interval)):
        return
    every, expected = format_duration(found), source.cadence or settings.interval
    if found != expected and source.cadence:
        yield warning(f"The readings seem to come every {every}, but source.cadence is {format_duration(expected)}.")
    elif found != expected:
        merged = f' If they are meant to be merged, set source.cadence = "{every}".' if found < expected else ""
        yield warning(
            f"The readings come every {every}, but interval is {format_duration(expected)}. "
            f'Set interval = "{every}".{merged}'
        )
    if source.stamps == "start" and diagnostics.close_their_interval(times.astype(float), milliseconds(found)):
        yield warning('The timestamps fall just before the end of each interval. If they close it, set stamps = "end".')
