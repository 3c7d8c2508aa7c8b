"""What `pfnc status` says of the days that were surveyed."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import groupby

from pfnc_flows.driver.order import after_last_row
from pfnc_flows.driver.survey import Surveyed
from pfnc_tasks.config import Settings
from pfnc_tasks.core.wording import counted, date_ranges
from pfnc_tasks.errors import PfncError
from pfnc_tasks.ingest.database.extent import source_extent
from pfnc_tasks.pipeline.staleness import DayState
from pfnc_tasks.report.outcome import Fate
from pfnc_tasks.report.verdict import editions_sentence, is_degraded

_MOST_DAYS_LISTED = 62


def status_lines(settings: Settings, found: Sequence[Surveyed]) -> Iterator[str]:
    share = settings.alerts.degraded_share
    degraded = {one.day for one in found if one.provenance and is_degraded(one.provenance, share)}
    one_by_one = sum(one.provenance is not None for one in found) <= _MOST_DAYS_LISTED
    absent = [one.day for one in found if one.state is DayState.ABSENT]
    outside, remark = _outside_source(settings, absent, found[0].day)

    def words(one: Surveyed) -> str:
        state = one.words
        if one.day in degraded:
            state = "degraded" if one.state is DayState.CURRENT else f"degraded, {state}"
        if cause := one.problem or outside.get(one.day):
            return f"{state}: {cause}"
        if not (one_by_one and one.provenance):
            return state
        shares = (f"{one.provenance.share(name):.1%} {name}" for name in ("observed", "imputed", "corrected"))
        return f"{state} ({', '.join(shares)})"

    for text, alike in groupby(found, words):
        yield f"{date_ranges(one.day for one in alike):<26}{text}"
    unknown = sum(one.problem is not None for one in found)
    due = [one.day for one in found if not one.problem and one.state.needs_cleaning(fast=True)]
    published = counted(len(found) - len(due) - unknown, "day")
    counts = f"{published} published, {len(due) - len(absent)} stale, {len(absent)} absent"
    yield f"{counts}, {unknown} unknown." if unknown else f"{counts}."
    if editions := {one.day: one.provenance.edition for one in found if one.provenance}:
        yield editions_sentence(editions)
    if degraded:
        yield f"{counted(len(degraded), 'day')} degraded: {date_ranges(degraded)}."
    if remark:
        yield remark
    if due := [day for day in due if day not in outside]:
        yield f"To bring them up to date: pfnc backfill --start {due[0]} --end {due[-1]}"


def _outside_source(settings: Settings, absent: Sequence[date], start: date) -> tuple[dict[date, str], str]:
    """The absent days that no backfill can clean, each with the cause, and a remark on the source."""
    try:
        outside = dict.fromkeys(after_last_row(settings, absent), Fate.NO_ROWS.words)
        if not absent or absent[0] > start:
            return outside, ""
        # Only with no published day before them can they precede the first row, which costs a longer search.
        held = source_extent(settings).days
    except PfncError as error:
        return {}, f"The source's last row is unknown. {error}"
    outside |= {day: "before the source's first row" for day in absent if held and day < held[0]}
    return outside, f"The source has rows for {date_ranges(held)}." if outside and held else ""
