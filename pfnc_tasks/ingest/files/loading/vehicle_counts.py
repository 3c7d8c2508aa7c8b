"""Turn a list of single vehicles into a count and a mean speed for each slot."""

from collections.abc import Sequence
from datetime import timedelta
from typing import IO

import numpy as np
import pandas as pd

from pfnc_tasks.core.arrays import Floats, Ints, Records
from pfnc_tasks.core.days import DAY, from_instant, local_day
from pfnc_tasks.core.zones import zone_named
from pfnc_tasks.ingest.files.staging import Staged, placed, reading_type
from pfnc_tasks.parsing.clocks import DAY_MS, MINUTE

DEFAULT_SLOT = timedelta(minutes=15)
"""The usual period of a traffic count, and that of the Highway Capacity Manual."""
_SET_BACK = 20 * MINUTE  # a step back that is no mere disorder between lanes; chosen by judgement


def count_vehicles(
    vehicles: Staged, sites: Sequence[int], slot: timedelta, zones: tuple[str, str], spill: IO[bytes]
) -> Staged:
    """Readings at the start of each slot: the count, and the arithmetic mean of any speeds.

    A slot with no vehicle counts zero if it lies between the site's first and last vehicle, on a day on which the site
    has any. A whole day with none is taken for an outage, and has no readings.

    Args:
        vehicles: Their last value is the speed, if they have two. Its sign is a direction, and zero is no reading.
        sites: For each series, a code from 0 that those of one device share.
        slot: Its length.
        zones: That of the file's times, and that of the detectors.
        spill: The file to hold the readings in.
    """
    measures = vehicles.dtype["values"].shape[0]
    parts, has_offsets = [], False
    for span in vehicles.spans():
        has_offsets |= not np.isnan(span["offset"]).all()
        span = span[np.argsort(span["order"])]
        instants = _instants(span, zones[0])
        edges = _slot_starts(instants, zones[1], slot)
        speeds = np.abs(span["values"][:, -1])
        rows = {"series": span["series"], "start": edges[np.searchsorted(edges, instants, side="right") - 1]}
        sums = pd.DataFrame(rows | {"count": 1, "timed": speeds > 0, "speed": np.nan_to_num(speeds)})
        parts.append(sums.groupby(["series", "start"]).sum())
    counted, site_of = Staged(spill, measures), np.array(sites)
    totals = pd.concat(parts).groupby(["series", "start"]).sum()
    for site, own in totals.groupby(site_of[totals.index.get_level_values("series")]):
        starts = _working_slots(own.index.get_level_values("start").to_numpy(), zones[1], slot)
        full = own.reindex(pd.MultiIndex.from_product([np.flatnonzero(site_of == site), starts]), fill_value=0)
        readings = np.zeros(len(full), reading_type(measures))
        readings["series"], readings["order"] = full.index.get_level_values(0), np.arange(len(full))
        times = full.index.get_level_values(1).to_numpy()
        readings["time"] = times if has_offsets else _wall_clock(times, zones[0])
        readings["offset"] = 0 if has_offsets else np.nan
        readings["values"][:, -1] = (full["speed"] / full["timed"].where(full["timed"] > 0)).round(2)
        readings["values"][:, 0] = full["count"]
        counted.add(readings)
    return counted


def _instants(vehicles: Records, zone: str) -> Floats:
    """The repeated hour's second pass starts where a series' clock steps back in the file."""
    times = placed(vehicles["time"], zone, closing=False)
    instants = times.first.copy()
    twice = np.flatnonzero(times.second > times.first)
    is_reversed = np.sign(np.diff(vehicles["time"])).sum() < 0
    twice = twice[::-1] if is_reversed else twice
    if len(twice):
        nights = [vehicles["series"][twice], vehicles["time"][twice] // DAY_MS]
        steps_back = pd.Series(vehicles["time"][twice]).groupby(nights).diff() < -_SET_BACK
        second = twice[steps_back.groupby(nights).cummax().to_numpy()]
        instants[second] = times.second[second]
    return np.where(np.isnan(vehicles["offset"]), instants, vehicles["time"] - vehicles["offset"].astype(float))


def _slot_starts(instants: Floats | Ints, zone: str, slot: timedelta) -> Ints:
    """Of every local day that holds one of the instants, and of some days beside those."""
    utc_days = {from_instant(int(day) * DAY_MS).date() for day in np.unique(instants // DAY_MS)}
    days = sorted({day + shift * DAY for day in utc_days for shift in (-1, 0, 1)})
    return np.array([edge for day in days for edge in local_day(day, zone, slot).edges[:-1]])


def _working_slots(occupied: Ints, zone: str, slot: timedelta) -> Ints:
    starts = _slot_starts(occupied, zone, slot)
    on_working_day = np.isin(_wall_clock(starts, zone) // DAY_MS, _wall_clock(occupied, zone) // DAY_MS)
    return np.asarray(starts[on_working_day & (starts >= occupied.min()) & (starts <= occupied.max())])


def _wall_clock(instants: Ints, zone: str) -> Ints:
    moments = (
        pd.DatetimeIndex(instants.astype("datetime64[ms]"), tz="UTC").tz_convert(zone_named(zone)).tz_localize(None)
    )
    return np.asarray(moments.to_numpy("datetime64[ms]").astype(np.int64))
