"""Signs in the readings that a setting is wrong."""

import numpy as np

from pfnc_tasks.core.arrays import Floats
from pfnc_tasks.core.kinds import Kind

_USUAL_SENTINELS = (99, 99.9, 127, 254, 255, 999, 999.9, 9999, 32767, 65535, 99999)
_QUIET_HOURS = range(6)
# The thresholds below are chosen by judgement. They only decide whether a warning is printed.
_FEWEST_REPEATS = 5  # of a sentinel
_NEARBY = 0.1  # as a share of the value
_SPIKE = 3  # times as common as any value nearby
_FEWEST_LEVELS = 20  # with fewer distinct values, any of them stands alone
_DETACHED = 1.5  # the highest value is suspect at this multiple of the next
_CLOSING_SHARE = 0.8  # of stamps; drifting clocks put far fewer in the last minute
_JAM_SPEED = 0.85  # as a share of free-flow speed, taken as the upper quartile of the hours
_QUIET_FLOW = 0.5  # as a share of the median hour
_NIGHT_MARGIN = 0.1  # the same: by how much the night must exceed the quietest hour


def sentinels(values: Floats) -> dict[float, int]:
    """The values that seem to stand for no reading, each with how often it occurs."""
    levels, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    negative = levels < 0
    suspects = np.isin(levels, _USUAL_SENTINELS) | (negative & (4 * counts >= counts[negative].sum()))
    if len(levels) >= _FEWEST_LEVELS:
        suspects[-1] |= levels[-1] > _DETACHED * levels[-2] > 0
    found = {}
    for place in np.flatnonzero(suspects & (counts >= _FEWEST_REPEATS)):
        level = levels[place]
        nearby = (np.abs(levels - level) <= _NEARBY * abs(level)) & (levels != level)
        if counts[place] >= _SPIKE * counts[nearby].max(initial=0) + _FEWEST_REPEATS:
            found[float(level)] = int(counts[place])
    return found


def close_their_interval(instants: Floats, interval: int) -> bool:
    """Whether stamps keep to the last minute or second of their interval, as 00:14 and 00:29:59 do."""
    short = -instants % interval
    closing = ((short == 60_000) & (interval >= 300_000)) | ((short > 0) & (short <= 1000))
    return bool(len(instants) and closing.mean() > _CLOSING_SHARE)


def implausible_hour(by_hour: Floats, kind: Kind) -> int | None:
    """The quietest hour if it is not at night, or for speeds the slowest if it is. `by_hour` has 24 means."""
    if np.isnan(by_hour).any() or kind == "level":
        return None
    smooth = (np.roll(by_hour, 1) + by_hour + np.roll(by_hour, -1)) / 3
    lowest, typical = int(smooth.argmin()), float(np.median(smooth))
    if kind == "speed":  # empty roads are a little slower at night, where lorries are most of the traffic
        jammed = smooth[lowest] < _JAM_SPEED * np.quantile(smooth, 0.75)
        return lowest if jammed and lowest in _QUIET_HOURS[:-1] else None
    # Where it is as quiet at night, as on a cycle path in the evening, the lowest hour says nothing.
    at_night = smooth[list(_QUIET_HOURS)].min()
    return (
        lowest
        if smooth[lowest] < _QUIET_FLOW * typical and at_night - smooth[lowest] > _NIGHT_MARGIN * typical
        else None
    )
