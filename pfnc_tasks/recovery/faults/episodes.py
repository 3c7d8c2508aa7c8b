"""Turn a rule's verdict on each detector-day into findings, and follow each fault back to its first day."""

from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.core.runs import ages
from pfnc_tasks.recovery.faults.context import Context
from pfnc_tasks.recovery.faults.evidence.comparison import comparison
from pfnc_tasks.recovery.faults.evidence.diversions import diversions
from pfnc_tasks.recovery.faults.flags import Finding
from pfnc_tasks.recovery.history.normal import DEAD, FALL_NORMAL_DAYS, RISE_NORMAL_DAYS
from pfnc_tasks.recovery.types import Episode

# For how many days a change of level is corrected, since it may be a new normal. After that it is only doubted.
FALL_DAYS = 90  # by judgement: a quarter gives time to inspect the site
RISE_DAYS = 7  # faults seldom add vehicles, and a new term or a new shop often does


def lasting(
    context: Context,
    reason: Reason,
    hours: Mask,
    proven: Mask,
    *,
    age: Ints | None = None,
    size: Floats | None = None,
    final: bool = False,
    unmistakable: bool = False,
    cells: Mask | None = None,
    repaired: Floats | None = None,
) -> Iterator[Finding]:
    """Have the flagged `hours` replaced on the days that are `proven`, and doubted on the others.

    Args:
        context: That of the rule. It has dates.
        reason: The fault.
        hours: By (detector, day, hour), over the history's days and the window's.
        proven: By (detector, day), as `age` and `size` are.
        age: The days since the fault began, if that is not the start of the run of flagged days.
        size: For a change of level, the logarithm of its factor. It is corrected for a limited time, and not at all
            where it may be a diversion.
        final: Whether the days that are only doubted are also safe from the later rules.
        unmistakable: Whether traffic never looks like this. Any other fault is only doubted if it began with a
            disturbance of the whole network.
        cells: The window's cells to flag, if not all of those hours.
        repaired: As in `Finding`.
    """
    compared, flagged = context.cached(comparison), np.asarray(hours.any(axis=2))
    if compared is None or not flagged[:, -compared.shape[1] :].any():
        return
    if age is None:
        # A fault that fills the window began with the run of unhealthy days before it.
        in_history = ~compared.after_history(np.ones(compared.shape[:2], dtype=bool))
        age = ages(flagged | (in_history & ~compared.model.healthy & ~compared.absent), compared.absent)
    kept = (compared.disturbed | final) & ~proven
    if size is not None:
        kept |= (age >= np.where(size > 0, RISE_DAYS, FALL_DAYS)) | context.cached(diversions).possible
        if context.lead is not context:  # a change that is kept in the count is kept in all its measures
            flags = context.lead.flags
            kept |= (compared.hours_of(flags.doubted & ~flags.unsettled) & hours).sum(axis=2) > hours.sum(axis=2) / 2
    if not unmistakable:  # what came with the snow, or the evening before the race, may well be its effect
        kept |= compared.disturbed & (age <= 1 + ages(compared.disturbed[None], compared.disturbed[None]))
    last = (context.axes.dates or [date.min])[-1]
    episodes = [
        _episode(
            int(detector),
            reason,
            last - timedelta(int(age[detector, -1])),
            None if size is None else size[detector, -1],
        )
        for detector in np.flatnonzero(flagged[:, -1])
    ]
    found = compared.in_window(hours) if cells is None else compared.in_window(hours) & cells
    yield Finding(found & compared.in_window(proven & ~kept), reason, episodes=episodes, repaired=repaired)
    yield Finding(found & compared.in_window(kept), reason, doubt=True, final=True, episodes=episodes)
    yield Finding(found & compared.in_window(~proven & ~kept), reason, doubt=True, episodes=episodes)


def _episode(detector: int, reason: Reason, since: date, size: float | None) -> Episode:
    if size is None:
        return Episode(detector, reason, since)
    corrected, new_normal = (RISE_DAYS, RISE_NORMAL_DAYS) if size > 0 else (FALL_DAYS, FALL_NORMAL_DAYS)
    normal_from = since + timedelta(new_normal) if size > np.log(DEAD) else None
    return Episode(
        detector, reason, since, round(float(np.exp(size)), 2), since + timedelta(corrected - 1), normal_from
    )
