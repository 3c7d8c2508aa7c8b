"""Find the series of a file that are the sum of its others, so that no vehicle is stored twice."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints, Records
from pfnc_tasks.core.wording import some_of
from pfnc_tasks.ingest.files.columns.column_map import joined
from pfnc_tasks.ingest.files.formats.cells import factorized
from pfnc_tasks.ingest.files.loading.extraction import Series
from pfnc_tasks.ingest.files.loading.stored_ids import StoredIds
from pfnc_tasks.ingest.files.staging import Staged
from pfnc_tasks.ingest.totals import HOLDS, MOST_SLOTS, find_totals

# These are chosen by judgement.
_MOST_COMPARED = 200  # series among which any may be a total. The work grows as the square.
_FEWEST_SLOTS = 12  # so that a file of one day's hours shows its totals
_OWN_ID = re.compile(r"\d{3}")  # a counter's own number; lanes and directions have shorter ones


def without_sums(
    staged: Staged, series: Sequence[Series], measure: int, has_lanes: bool, stored: StoredIds
) -> tuple[frozenset[int], list[str]]:
    """Drops the totals of this count from `staged`. Returns their series, and a warning for each outcome.

    A total stays if it is a detector in its own right: the table has it, or it has a number that its parts lack.
    """
    keys = [(*each.detector, *each.others[:has_lanes]) for each in series]
    codes = {key: code for code, key in enumerate(dict.fromkeys(keys))}
    distinct, code_of = list(codes), np.array([codes[key] for key in keys])
    found = dict(_candidates(staged.fullest_span(), code_of, distinct, measure))
    dropped, kept = dict[int, str](), list[str]()
    for total in _holding(staged, code_of, found, measure):
        key, parts = distinct[total], [distinct[part] for part in found[total]]
        sentence = f"{joined(key)!r} is the sum of {some_of(repr(joined(part)) for part in parts)}"
        is_lane = has_lanes and all(part[:-1] == key[:-1] for part in parts)
        detector = key[: len(key) - has_lanes]
        if not is_lane and stored.has(*detector):
            continue
        if not is_lane and _OWN_ID.search(detector[-1]) and not any(detector[-1] in joined(part) for part in parts):
            kept.append(sentence)
        else:
            dropped[total] = sentence
    series_dropped = frozenset(np.flatnonzero(np.isin(code_of, list(dropped))).tolist())
    staged.drop(series_dropped)
    outcomes = {
        "left out, as its vehicles would count twice. To load it, pass --keep-totals": list(dropped.values()),
        "loaded. So that its vehicles do not count twice, give it a sum_of: see pfnc check --write-sites": kept,
    }
    return series_dropped, [
        f"{own[0]}{f' (and {len(own) - 1:,} more are such sums)' * (len(own) > 1)}. It is {outcome}."
        for outcome, own in outcomes.items()
        if own
    ]


def _candidates(
    readings: Records, code_of: Ints, keys: list[tuple[str, ...]], measure: int
) -> Iterator[tuple[int, list[int]]]:
    """Each total and its parts. They are looked for within each site, or in a large file among ids that start alike."""
    pools = defaultdict(list)
    for code, key in enumerate(keys):
        pools[key[0] if len(key) > 1 else _stem(key[0], len(keys))].append(code)
    readings = readings[~np.isnan(readings["values"][:, measure])]
    readings = readings[np.argsort(code_of[readings["series"]], kind="stable")]
    starts = np.searchsorted(code_of[readings["series"]], np.arange(len(keys) + 1))
    for pool in (pool for pool in pools.values() if 2 < len(pool) <= _MOST_COMPARED):
        own = [readings[starts[code] : starts[code + 1]] for code in pool]
        times, shared = np.unique(np.concatenate([each["time"] for each in own]), return_counts=True)
        if len(times := times[shared > 2]) >= _FEWEST_SLOTS:
            times = times[:: -(-len(times) // MOST_SLOTS)]
            counts = np.array([_at(each, times, measure) for each in own])
            for total in find_totals(np.array(pool).astype(str).astype(object), counts, _FEWEST_SLOTS):
                yield int(total.detector), sorted(map(int, total.parts))


def _stem(name: str, series: int) -> str:
    return "" if series <= _MOST_COMPARED else re.split(r"[\W_]|(?<=\d)(?=\D)", name)[0]


def _at(readings: Records, times: Ints, measure: int) -> Floats:
    values, readings = np.full(len(times), np.nan), readings[np.isin(readings["time"], times)]
    values[np.searchsorted(times, readings["time"])] = readings["values"][:, measure]
    return values


def _holding(staged: Staged, code_of: Ints, found: dict[int, list[int]], measure: int) -> list[int]:
    """The totals that say nothing, in the whole file, which their parts do not: no other count, time or measure."""
    agreeing, judged = dict.fromkeys(found, 0), dict.fromkeys(found, 0)
    for readings in staged.spans() if found else ():
        readings = readings[np.argsort(code_of[readings["series"]], kind="stable")]
        starts = np.searchsorted(code_of[readings["series"]], np.arange(code_of.max() + 2))
        for total, parts in found.items():
            own = np.concatenate([readings[starts[code] : starts[code + 1]] for code in (total, *parts)])
            is_total, slots = code_of[own["series"]] == total, factorized(own["time"], rows=len(own))
            values = np.nan_to_num(own["values"])
            whole, summed = (np.bincount(slots, values[:, measure] * rows) for rows in (is_total, ~is_total))
            is_covered = (values[~is_total].any(axis=0) | ~values[is_total].any(axis=0)).all()
            agreeing[total] += int(is_covered * np.isclose(whole, summed)[whole > 0].sum())
            judged[total] += int((whole > 0).sum())
    return [total for total in found if agreeing[total] >= HOLDS * judged[total]]
