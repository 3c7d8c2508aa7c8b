"""The table of totals, made a month of days at a time."""

import calendar
import logging
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from itertools import groupby
from pathlib import Path
from typing import Literal, NamedTuple, get_args

import numpy as np
import pandas as pd

from pfnc_tasks.config import Settings, load_settings
from pfnc_tasks.core.arrays import Records
from pfnc_tasks.core.kinds import Kind, bounds_of
from pfnc_tasks.detectors.table import DetectorTable
from pfnc_tasks.errors import ConfigError, DataError
from pfnc_tasks.pipeline.outdated import Basis
from pfnc_tasks.report.published import Published, outdated_notice, overrides_if_readable, table_if_readable
from pfnc_tasks.report.totals.days import DayTotals, add_up, no_totals
from pfnc_tasks.report.totals.notes import MEANINGS, notes_on
from pfnc_tasks.report.totals.periods import no_periods, of_day, of_month, of_year
from pfnc_tasks.report.totals.rates import Rates
from pfnc_tasks.warehouse.provenance import Edition, Provenance, common_edition
from pfnc_tasks.warehouse.store import Store

By = Literal["day", "month", "year"]
_DECIMALS = 6


class _Measure(NamedTuple):
    """A record for each detector, or for each detector and part of a period."""

    kind: Kind
    detectors: pd.Index
    records: Records


_Measures = dict[str, _Measure]


def totals(
    config: str | Path = "pfnc.toml",
    *,
    by: By = "month",
    start: date | str | None = None,
    end: date | str | None = None,
    notes: bool = False,
    progress: bool = False,
) -> pd.DataFrame:
    """Mean daily traffic with its 90% interval, for each period, detector and measure. It reads only the warehouse.

    Args:
        config: The configuration file.
        by: The period. For counts, a month gives MADT and a year AADT.
        start: The first day to use. By default, the first that is published.
        end: The last day to use. By default, the last that is published.
        notes: Add the column `note`, which says why a total has too little behind it.
        progress: Show a bar on standard error, if that is a terminal.

    Returns:
        The columns detector_id, measure, period, days, mean_daily, lower, upper, measured_share and edition.
    """
    pieces = in_pieces(config, by=by, start=start, end=end, notes=notes, progress=progress)
    return pd.concat(pieces, ignore_index=True)


def in_pieces(
    config: str | Path, *, by: By, start: date | str | None, end: date | str | None, notes: bool, progress: bool
) -> Iterator[pd.DataFrame]:
    """A period at a time. After the last, a warning counts the totals that have each note."""
    if by not in get_args(By):
        raise ConfigError(f"Totals cannot be by {by!r}. Use one of: {', '.join(get_args(By))}.")
    settings = load_settings(config, needs_source=False)
    published = Published.of(settings, start, end)
    table = table_if_readable(settings, "Detectors that have never been published are left out.")
    editions: dict[date, Edition] = {}
    footers = _checked(published.each(progress=progress), settings, table)
    days = _days(_noting(footers, editions), published.store, settings, table)
    counts = Counter[str]()
    for period, length, measures in {"day": _by_day, "month": _by_month, "year": _by_year}[by](days):
        rows = pd.concat(_rows(period, length, name, measure, settings) for name, measure in measures.items())
        rows = rows.sort_values(["detector_id", "measure"], ignore_index=True)
        rows["edition"] = common_edition(one for day, one in editions.items() if str(day).startswith(period))
        counts.update(rows["note"].tolist())
        yield rows if notes else rows.drop(columns="note")
    for note, meaning in MEANINGS.items():
        if count := sum(number for text, number in counts.items() if note in text.split()):
            logging.getLogger("pfnc").warning(
                "%s of %s rows: %s. %s", f"{count:,}", f"{counts.total():,}", note, meaning
            )


def _checked(footers: Iterable[Provenance], settings: Settings, table: DetectorTable) -> Iterator[Provenance]:
    """After the last, a warning names the days that a decision or an override has made stale."""
    bases = []
    for footer in footers:
        bases.append(Basis.of(footer, settings))
        yield footer
    if notice := outdated_notice(bases, overrides_if_readable(settings, table), settings):
        logging.getLogger("pfnc").warning("%s", notice)


def _noting(footers: Iterable[Provenance], editions: dict[date, Edition]) -> Iterator[Provenance]:
    for footer in footers:
        editions[footer.date] = footer.edition
        yield footer


def _days(footers: Iterable[Provenance], store: Store, settings: Settings, table: DetectorTable) -> Iterator[DayTotals]:
    """A detector that the table does not list is expected on every day after the first on which it is seen."""
    # With no date, it is the source that says when one detector took over from another.
    undated = {
        detector
        for stay in table.stays
        if stay.replaces is not None and stay.start == date.min
        for detector in (stay.detector, table.stays[stay.replaces].detector)
    }
    stays = [stay for stay in table.stays if stay.place and stay.detector not in undated]
    seen: set[str] = set()
    rates = Rates(settings)
    for footer in footers:
        in_service = (stay.detector for stay in stays if stay.start <= footer.date <= stay.end)
        day = add_up(store, footer, rates, {*seen, *in_service, *footer.filtered_out})
        seen = set(day.detectors.tolist()).difference(table.detectors)
        yield day
    rates.warn()


def _months(days: Iterable[DayTotals]) -> Iterator[tuple[date, list[date], _Measures]]:
    """Each month's first day, its published days, and a `DAY_TOTAL` for each detector and day of its calendar."""
    for first, of_one_month in groupby(days, lambda day: day.date.replace(day=1)):
        parts = {
            day.date.day - 1: {
                name: _Measure(kind, day.detectors, day.measures[name]) for name, kind in day.kinds.items()
            }
            for day in of_one_month
        }
        dates = [first.replace(day=place + 1) for place in parts]
        measures = _side_by_side(parts, no_totals(calendar.monthrange(first.year, first.month)[1]), f"{first:%Y-%m}")
        del parts
        yield first, dates, measures


def _by_day(days: Iterable[DayTotals]) -> Iterator[tuple[str, int, _Measures]]:
    for _, dates, measures in _months(days):
        for day in dates:
            yield str(day), 1, {name: _one_day(measure, day) for name, measure in measures.items()}


def _one_day(measure: _Measure, day: date) -> _Measure:
    totals = measure.records[:, day.day - 1]
    listed = (totals["due"] > 0) | (totals["open_slots"] > 0)
    return _Measure(measure.kind, measure.detectors[listed], of_day(measure.records, day.day - 1)[listed])


def _by_month(days: Iterable[DayTotals]) -> Iterator[tuple[str, int, _Measures]]:
    for first, _, measures in _months(days):
        yield f"{first:%Y-%m}", calendar.monthrange(first.year, first.month)[1], _of_month(first, measures)


def _by_year(days: Iterable[DayTotals]) -> Iterator[tuple[str, int, _Measures]]:
    for year, months in groupby(_months(days), lambda month: month[0].year):
        parts = {first.month - 1: _of_month(first, measures) for first, _, measures in months}
        yield (
            str(year),
            365 + calendar.isleap(year),
            {
                name: measure._replace(records=of_year(measure.records, year, measure.kind))
                for name, measure in _side_by_side(parts, no_periods(12), str(year)).items()
            },
        )


def _of_month(first: date, measures: _Measures) -> _Measures:
    return {
        name: measure._replace(records=of_month(measure.records, first.weekday(), measure.kind))
        for name, measure in measures.items()
    }


def _side_by_side(parts: Mapping[int, _Measures], empty: Records, period: str) -> _Measures:
    """Records by (detector, part). `empty` is the row of a detector that is in no part."""
    joined = {}
    for name in sorted({name for part in parts.values() for name in part}):
        own = {place: part[name] for place, part in parts.items() if name in part}
        detectors = pd.Index(pd.concat(part.detectors.to_series() for part in own.values()).unique())
        records = np.tile(empty, (len(detectors), 1))
        for place, part in own.items():
            records[detectors.get_indexer(part.detectors), place] = part.records
        joined[name] = _Measure(_kind([part.kind for part in own.values()], name, period), detectors, records)
    return joined


def _kind(kinds: Sequence[Kind], measure: str, period: str) -> Kind:
    if len(set(kinds)) > 1:
        raise DataError(
            f"The days of {period} were published with different kinds for {measure!r}: "
            f"{' and '.join(dict.fromkeys(kinds))}. Backfill them, or narrow the dates."
        )
    return kinds[0]


def _rows(period: str, length: int, name: str, measure: _Measure, settings: Settings) -> pd.DataFrame:
    records, value = measure.records, measure.records["value"]
    spread = np.sqrt(sum(records[part] ** 2 for part in ("spread", "absent_spread", "weekday_spread")))
    low, high = bounds_of(measure.kind)
    if measure.kind != "count" and name in settings.measures:  # a count's own bounds are those of a slot
        low, high = settings.measures[name].bounds
    lower = np.maximum(value - spread, records["floor"]) - records["below"]
    figures = {
        "mean_daily": value,
        "lower": np.minimum(lower.clip(low), value),
        "upper": np.maximum((value + spread + records["above"]).clip(max=high), value),
        "measured_share": np.where(records["due"] > 0, records["measured"] / records["due"].clip(1e-9), 1).clip(0, 1),
    }
    keys = {"detector_id": measure.detectors, "measure": name, "period": period, "days": records["days"]}
    rounded = {column: figure.round(_DECIMALS) for column, figure in figures.items()}
    return pd.DataFrame(keys | rounded | {"note": pd.array(notes_on(records, length), dtype="str")})
