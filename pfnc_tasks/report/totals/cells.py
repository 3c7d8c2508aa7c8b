"""What a published day's cells and slots mean for a total."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.core.days import DAY, midnight, to_instant
from pfnc_tasks.core.reasons import Reason, Status
from pfnc_tasks.core.zones import zone_named
from pfnc_tasks.warehouse.provenance import Provenance
from pfnc_tasks.warehouse.reader import DayBlock

_NUMBERS = ("raw", "value", "expected", "lower", "upper")
COLUMNS = ("timestamp", "status", "reason", *_NUMBERS)


@dataclass(frozen=True)
class Cells:
    """One measure, by (detector, slot)."""

    raw: Floats
    value: Floats
    expected: Floats
    lower: Floats
    upper: Floats
    observed: Mask
    doubted: Mask
    """Observed, but with a fault or a partial count as its reason."""
    replaced: Mask
    """Corrected for a fault."""
    unmeasured: Mask
    """At a place that has never reported."""
    no_vehicle: Mask
    """No speed was due, since nothing passed."""

    @staticmethod
    def of(block: DayBlock, measure: str) -> "Cells":
        columns = {name: column[:, block.measures.index(measure)] for name, column in block.columns.items()}
        status, reason = columns["status"], columns["reason"]
        observed = status == Status.OBSERVED
        return Cells(
            **{name: columns[name] for name in _NUMBERS},
            observed=observed,
            doubted=observed & (reason != Reason.NONE) & (reason != Reason.EVENT),
            replaced=(status == Status.CORRECTED) & (reason != Reason.GAP) & (reason != Reason.MANUAL),
            unmeasured=reason == Reason.UNMEASURED,
            no_vehicle=~observed & (reason == Reason.NONE),
        )


@dataclass(frozen=True)
class SlotTimes:
    hours: Floats
    """How long each slot lasts."""
    clock: Ints
    """The second of the day, on the wall clock, at which each slot starts."""

    @staticmethod
    def of(starts: Ints, footer: Provenance) -> "SlotTimes":
        edges = np.append(starts, to_instant(midnight(footer.date + DAY, footer.timezone)))
        local = pd.to_datetime(starts, unit="ms", utc=True).tz_convert(zone_named(footer.timezone))
        clock = np.asarray(local.hour * 3600 + local.minute * 60 + local.second, np.int64)
        return SlotTimes(np.diff(edges) / 3_600_000, clock)
