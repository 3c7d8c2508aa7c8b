"""A lasting change of level (levels/changes.py): a lost lane, a double count, a drift, a dead loop, or traffic.

Each day of a change is claimed with all that its witnesses say, and the verdict's table weighs that. The reason is
`zeros` if 85% of the traffic that was expected falls in hours that read zero; `nearly_dead` under 0.15 of the expected;
`drift` if the change is a week old and was not abrupt; and otherwise `gain`. A closed road lets a trickle through as
well, so `nearly_dead` is not proven until its second day, or its fourth if occupancy has fallen with it.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta

import numpy as np

from pfnc_tasks.core.days import WEEK
from pfnc_tasks.core.hours import hour_of_slot
from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.recovery.evidence.evidence import ROAD_KINDS, Evidence
from pfnc_tasks.recovery.levels.changes import Change
from pfnc_tasks.recovery.levels.segments import DEEPEST, FEW_DAYS
from pfnc_tasks.recovery.levels.shifts import PROVEN_SIGMAS
from pfnc_tasks.recovery.levels.witnesses import Witness, changes_of
from pfnc_tasks.recovery.reference.fit import JAM_DIRECTION
from pfnc_tasks.recovery.reference.normal import DEAD, FALL_NORMAL_DAYS, RISE_NORMAL_DAYS
from pfnc_tasks.recovery.reference.reference import Reference
from pfnc_tasks.recovery.reference.sites import FAINTEST
from pfnc_tasks.recovery.rules.claiming import date_of, holds
from pfnc_tasks.recovery.verdict.claims import Claim, Fact
from pfnc_tasks.recovery.verdict.table import CORRECTED_DAYS, DOUBLE, LARGE

SILENT_SHARE = 0.85
MOVED_WITH = 0.5  # the share of a count's change from which its occupancy is taken to have changed with it
CLOSURE_DAYS = 3  # a weekend of roadworks


def find(evidence: Evidence) -> Iterator[Claim]:
    if evidence.kind not in ROAD_KINDS or (reference := evidence.reference) is None or evidence.levels is None:
        return
    for change in evidence.levels.changes:
        if _moved_with_the_count(evidence, change):
            continue
        facts, (occupancy, share) = _form(change) | _testimony(evidence, change), _occupancy_share(evidence, change)
        for number in range(len(change.segment.days)):
            yield (claim := _claim(evidence, reference, change, number, facts))
            if occupancy is not None and claim.factor and share > MOVED_WITH:
                factor, count = claim.factor**share, (claim.measure, claim.detector)
                yield replace(claim, measure=occupancy.index, factor=factor, follows=count)


def _form(change: Change) -> Fact:
    segment = change.segment
    brief_fall = segment.size < 0 and segment.abrupt and segment.last - segment.first < FEW_DAYS
    settling = RISE_NORMAL_DAYS if segment.size > 0 else FALL_NORMAL_DAYS
    stayed = segment.last - segment.first >= settling or (segment.size > 0 and not segment.has_onset)
    return (
        (Fact.RISE if segment.size > 0 else Fact.FALL)
        | holds(Fact.ABRUPT, segment.abrupt)
        | holds(Fact.WITH_NETWORK, change.with_network)
        # A counter that fails now and then may well have done so on that day last year too.
        | holds(Fact.MAY_BE_TRAFFIC if brief_fall else Fact.SEASON, change.seasonal)
        | holds(Fact.HOLIDAY, change.at_holiday)
        | holds(Fact.SURGE, segment.size > np.log(DOUBLE) and (change.uneven or segment.sigmas < PROVEN_SIGMAS))
        | holds(Fact.ODD_DAY, not change.calm)
        | holds(Fact.STAYED, stayed and not segment.returned)
        | holds(Fact.NO_COMPARISON, not change.compared)
    )


def _testimony(evidence: Evidence, change: Change) -> Fact:
    segment, witnesses = change.segment, (change.site, change.lanes, change.measures)
    said = {one.witness for one in witnesses} - {Witness.ABSENT}
    # An accident or a parade also holds up one direction alone, but not into a second day.
    brief = segment.last == segment.first and change.site.witness is Witness.HELD and not segment.shortfall
    held = change.measures.witness is Witness.HELD or (said == {Witness.HELD} and not brief)
    balanced = any(one.was_balanced for one in witnesses if one.witness is Witness.HELD)
    like_a_jam = np.sign(segment.size) == JAM_DIRECTION[evidence.kind] and change.measures.witness is not Witness.HELD
    unclear = not held and (len(said) > 1 or Witness.UNCLEAR in said or change.peers_moved)
    fell_back = change.earlier_level and segment.size < 0 and not (held and balanced) and not segment.shortfall
    repair = any(one.rebalanced for one in witnesses) or (change.earlier_level and segment.size > 0)
    return (
        holds(Fact.WITNESS_HELD, held)
        | holds(Fact.WITNESS_MOVED, said == {Witness.MOVED})
        | holds(Fact.WAS_BALANCED, balanced)
        | holds(Fact.MAY_BE_TRAFFIC, like_a_jam)
        | holds(Fact.COMPANY, unclear)
        | holds(Fact.FELL_BACK, fell_back)
        | holds(Fact.REPAIR, repair)
    )


def _claim(evidence: Evidence, reference: Reference, change: Change, number: int, facts: Fact) -> Claim:
    segment, slots = change.segment, evidence.readings.shape[2]
    one, day, size = segment.detector, int(segment.days[number]), float(segment.sizes[number])
    start, hours, age = reference.window.start, segment.hours[number], day - segment.first
    cells, proven = hours[hour_of_slot(slots)], bool(segment.proven[number])
    reason = Reason.GAIN if segment.abrupt or segment.last - segment.first < WEEK else Reason.DRIFT
    if evidence.kind == "count" and size < 0 and segment.base + size < FAINTEST:
        due = reference.expected[one, day] * hours
        if due[reference.actual[one, day] == 0].sum() > SILENT_SHARE * due.sum():
            # Zeros are no level that traffic could have settled at, and a holiday is no excuse for them.
            reason, proven, cells = Reason.ZEROS, True, cells & ~(evidence.readings[one, day - start] > 0)
            facts = holds(Fact.ODD_DAY, reference.disturbed[max(segment.first, 0) : day + 1].all())
        else:
            reason, proven = Reason.NEARLY_DEAD, proven and _outlasts_a_closure(evidence, change)
            facts |= Fact.FAINT
    facts |= holds(Fact.PROVEN, proven) | holds(Fact.OLD, age >= CORRECTED_DAYS and not segment.returned)
    facts |= holds(
        Fact.LARGE, (abs(segment.peak) if segment.returned else min(abs(size), abs(segment.size))) > np.log(LARGE)
    )
    facts |= holds(Fact.TRAFFIC, change.diverted[number]) | holds(Fact.MAY_BE_TRAFFIC, change.maybe_diverted[number])
    since, becomes_normal = date_of(evidence, segment.first - start), size > np.log(DEAD) and not segment.shortfall
    changes = {
        "site_change": change.site.change,
        "lane_change": change.lanes.change,
        "other_measures": change.measures.change,
    }
    figures = {name: float(np.exp(one)) for name, one in {"factor": size, **changes}.items() if np.isfinite(one)}
    return Claim(
        *(evidence.index, one, (day - start) * slots + np.flatnonzero(cells), reason, facts),
        since=since,
        factor=float(np.exp(size)),
        normal_from=since + timedelta(RISE_NORMAL_DAYS if size > 0 else FALL_NORMAL_DAYS) if becomes_normal else None,
        figures=figures | {"sigmas": abs(segment.sigmas), "days": segment.last - segment.first + 1},
        limits={"sigmas": PROVEN_SIGMAS} | ({} if Fact.WITNESS_HELD in facts or size > 0 else {"factor": 1 / LARGE}),
    )


def _outlasts_a_closure(evidence: Evidence, change: Change) -> bool:
    emptied = _occupancy_share(evidence, change)[1] > MOVED_WITH
    return change.segment.last - change.segment.first >= (CLOSURE_DAYS if emptied else 1)


def _occupancy_share(evidence: Evidence, change: Change) -> tuple[Evidence | None, float]:
    """For a count's change: the occupancy, and its change as a share of that."""
    segment, occupancy = change.segment, evidence.road.get("occupancy")
    if evidence.kind != "count" or occupancy is None or occupancy.reference is None:
        return None, 0
    own = max(float(changes_of(occupancy.reference, [segment.detector], segment)[0]), DEEPEST - segment.base)
    if segment.shortfall:
        years = occupancy.reference.years
        own = float(np.median(years.sites.sizes[segment.detector, occupancy.reference.span.year][segment.days[-WEEK:]]))
    return occupancy, float(np.nan_to_num(own / segment.size)) if segment.size else 0


def _moved_with_the_count(evidence: Evidence, change: Change) -> bool:
    """Such an occupancy shares the count's verdict, since the count has the better witnesses."""
    segment, count = change.segment, evidence.road.get("count")
    if evidence.kind != "occupancy" or count is None or count.levels is None:
        return False
    own = (one.segment for one in count.levels.changes if one.segment.detector == segment.detector)
    return any(one.size * segment.size > 0 and np.isin(segment.days, one.days).any() for one in own)
