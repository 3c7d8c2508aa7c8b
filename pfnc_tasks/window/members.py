"""Decide which of a window's detectors are solved together."""

from collections.abc import Sequence

import numpy as np

from pfnc_tasks.config import Method
from pfnc_tasks.core.arrays import Floats, Ints, Mask, Names
from pfnc_tasks.core.days import DAY, WEEK
from pfnc_tasks.detectors.archive import Archive
from pfnc_tasks.window.grouping import most_alike, split
from pfnc_tasks.window.history import load_hourly
from pfnc_tasks.window.proximity import neighbours
from pfnc_tasks.window.roster import Roster
from pfnc_tasks.window.series import by_series
from pfnc_tasks.window.source_day import SourceDay, grouping_measure


def members(
    days: Sequence[SourceDay], roster: Roster, stays: Ints, rows: Ints, archive: Archive, method: Method
) -> list[Ints]:
    """The detectors of each group. `stays` and `rows` are by series."""
    count, owners = len(roster.detectors), roster.owners[stays]
    reporting = np.isin(np.arange(count), owners)
    if count <= method.group_size and not method.source.group:
        return [np.arange(count)]
    links = roster.handovers()
    if roster.locations:
        links = np.concatenate([links, neighbours(roster.locations, reporting)])
    if archive.blocks and not reporting.all():
        links = np.concatenate([links, most_alike(_weeks(days, roster, archive, method), ~reporting, reporting)])
    _, label_of = np.unique(_labels(days, roster, owners, rows, archive, reporting, links), return_inverse=True)
    units = roster.sites.units()
    label_of = label_of[_leaders(units, reporting)]
    # A detector's fullest lane stands for it.
    by_fullness = np.lexsort((-(rows >= 0).sum(axis=1), stays))
    present, firsts = np.unique(stays, return_index=True)
    hourly = roster.joined(by_series([day.hourly for day in days], rows[by_fullness[firsts]], np.nan), present)
    groups: list[Ints] = []
    for label in np.unique(label_of):
        chosen = np.flatnonzero(label_of == label)
        within = np.searchsorted(chosen, links[(label_of[links] == label).all(axis=1)])
        groups += [chosen[part] for part in split(hourly[chosen], method.group_size, within, units[chosen])]
    return groups


def _leaders(units: Ints, reporting: Mask) -> Ints:
    """By detector: the first of its unit that reports, or else the first. The unit takes that one's label."""
    order = np.lexsort((~reporting, units))
    return order[np.searchsorted(units[order], units)]


def _labels(
    days: Sequence[SourceDay], roster: Roster, owners: Ints, rows: Ints, archive: Archive, reporting: Mask, links: Ints
) -> Names:
    """Values of `source.group`. A detector belongs where its latest rows put it, or else with its first link."""
    labels = np.full(len(roster.detectors), "", dtype=object)
    for number, day in enumerate(days):
        present = np.flatnonzero(rows[:, number] >= 0)
        groups = day.index.groups[rows[present, number]]
        labels[owners[present][groups != ""]] = groups[groups != ""]
    in_use, remembered = set(labels[reporting]), archive.groups()
    first_link = dict(reversed(links.tolist()))
    for silent in np.flatnonzero(~reporting).tolist():
        own = remembered.get(roster.detectors[silent])
        labels[silent] = own if own in in_use else labels[first_link.get(silent, silent)]
    return labels


def _weeks(days: Sequence[SourceDay], roster: Roster, archive: Archive, method: Method) -> Floats:
    """Daily means before the window, by (detector, week, weekday). A group's worth of hours is loaded at a time."""
    first, last = method.history_start(days[-1].index.date), days[0].index.date - DAY
    count, length = len(roster.detectors), max((last - first).days + 1, 0)
    daily = np.full((count, (length // WEEK + 1) * WEEK), np.nan, np.float32)
    for chosen in np.split(np.arange(count), range(method.group_size, count, method.group_size)):
        if measures := load_hourly(archive, roster.take(chosen), first, last, method):
            hourly = measures[grouping_measure(method)]
            given = np.count_nonzero(~np.isnan(hourly), axis=2)
            usual = given >= given.max(axis=1, keepdims=True, initial=1)  # the mean of a part of a day is biased
            daily[chosen, -hourly.shape[1] :] = np.nansum(hourly, axis=2) / np.where(usual, given, np.nan)
    return daily.reshape(count, -1, WEEK)
