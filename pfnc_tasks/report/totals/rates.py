"""Turn counts that are hourly rates into vehicles. A slot's value is the sum of the rates that fell in it."""

import logging
import re
from collections.abc import Sequence
from datetime import date

import numpy as np

from pfnc_tasks.config import Method
from pfnc_tasks.core.arrays import Floats
from pfnc_tasks.core.wording import date_ranges, some_of
from pfnc_tasks.ingest.grid.cadence import USUAL_SECONDS
from pfnc_tasks.warehouse.provenance import Provenance

_PER_HOUR = re.compile(r"(/|\bper)\s*(1\s*)?(h|hr|hour)\s*$|^vph$", re.IGNORECASE)
# Shares of a day's rows, chosen by judgement. With more lost, the detectors may as well have different cadences.
_STRAY_ROWS, _LOST_ROWS = 0.01, 0.1


class Rates:
    """Each day is read as it was published, whatever the interval is now."""

    def __init__(self, method: Method) -> None:
        self._source = method.source
        self._measures = {name for name, one in method.measures.items() if one.unit and _PER_HOUR.search(one.unit)}
        self._unsure: dict[str | None, set[date]] = {}

    def vehicles_per_unit(self, measure: str, footer: Provenance, detectors: Sequence[str], hours: Floats) -> Floats:
        """By (detector, slot): one, unless the count's unit is per hour. `hours` is how long each slot lasts."""
        if measure not in self._measures:
            return np.ones((len(detectors), len(hours)))
        usual = footer.readings_per_slot or self._inferred(footer)
        parts = np.array([footer.other_readings_per_slot.get(name, usual) for name in detectors])
        for row in np.flatnonzero(parts == 0).tolist():
            self._unsure.setdefault(detectors[row], set()).add(footer.date)
        parts = np.where(parts, parts, usual)[:, None]
        # A slot that a clock change lengthens holds more readings, unless it is a single one.
        return np.where(parts == 1, hours, footer.interval_seconds / 3600 / parts)

    def warn(self) -> None:
        """Of the days that did not say how long each rate lasts."""
        log, unsure = logging.getLogger("pfnc"), dict(self._unsure)
        if days := unsure.pop(None, None):
            log.warning(
                "The files of %s do not say how many rates were added into a slot, so their totals may be wrong. "
                "Set source.cadence, or backfill them with --force.",
                date_ranges(days),
            )
        if unsure:
            log.warning(
                "The rates of %s came at more than one cadence on %s, so those totals may be wrong.",
                some_of(sorted(map(str, unsure))),
                date_ranges(set().union(*unsure.values())),
            )

    def _inferred(self, footer: Provenance) -> int:
        """For a file of an earlier release, from the rows that it says were combined."""
        rows = footer.rows
        if rows.used and not rows.merged.get("combined"):
            return 1
        if (cadence := self._source.cadence) and not footer.interval_seconds % cadence.total_seconds():
            return round(footer.interval_seconds / cadence.total_seconds())
        if self._source.lane or self._source.zeros_omitted or not rows.used:  # then the rows do not count the steps
            self._unsure.setdefault(None, set()).add(footer.date)
            return 1
        mean = 1 + rows.merged["combined"] / rows.used
        # Lost rows lower the mean, so it is the next number that divides the slot into usual steps.
        fitting = (footer.interval_seconds // step for step in USUAL_SECONDS if not footer.interval_seconds % step)
        parts = min((one for one in (1, *fitting) if one * (1 + _STRAY_ROWS) >= mean), default=round(mean))
        if mean < parts * (1 - _LOST_ROWS):
            self._unsure.setdefault(None, set()).add(footer.date)
        return parts
