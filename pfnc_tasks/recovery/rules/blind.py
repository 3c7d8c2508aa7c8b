"""A detector that sees next to nothing at the same hours of every day, such as a camera in the dark.

Its own history calls that normal, so its neighbours are the evidence: the two nearest on its road, or else the three
whose busy hours rise and fall with its own. Their profiles are scaled to its total. Two or more hours are
doubted if its profile is under 0.15 of that of every neighbour but at most one in three, where ten vehicles a slot
would be due. Nothing is replaced, since a ramp may really be shut every night.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pfnc_tasks.core.arrays import Floats, Ints, Mask
from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.core.runs import find_runs
from pfnc_tasks.recovery.evidence.evidence import Evidence
from pfnc_tasks.recovery.reference.expectation import Expectation
from pfnc_tasks.recovery.reference.peers import correlations
from pfnc_tasks.recovery.reference.places import nearest_on_route
from pfnc_tasks.recovery.reference.reference import Reference
from pfnc_tasks.recovery.rules.claiming import by_day, date_of
from pfnc_tasks.recovery.stats.robust import median, ratio
from pfnc_tasks.recovery.verdict.claims import MISFITS, Claim

SHARE, EDGE_SHARE = 0.15, 0.4  # the second for the hours of any one day
FEWEST_VEHICLES = 10
SHORTEST_HOURS = 2
LONGEST_DAYS = 2 / 3  # a longer silence is another fault
PEERS, LEAST_CORRELATION = 3, 0.5
SAME_SIZE = 2.0  # as a factor: the traffic of a neighbour that is much busier need not pass this detector


def find(evidence: Evidence) -> Iterator[Claim]:
    if evidence.kind != "count" or (reference := evidence.reference) is None:
        return
    hours = _blind_hours(evidence, reference)
    cells, first = reference.in_window(hours), hours.any(axis=2).argmax(axis=1) - reference.window.start
    for one in evidence.measures_led:
        for claim in by_day(
            one, reference, cells & (one.kind != "speed"), Reason.BLIND, np.zeros_like(reference.recent)
        ):
            # It is the detector's habit, so one good night does not end it.
            yield replace(claim, explains=MISFITS, since=date_of(evidence, int(first[claim.detector])))


def _blind_hours(evidence: Evidence, reference: Reference) -> Mask:
    model = reference.model
    profile, blind = reference.usual(model.hourly)[:, 0], np.zeros_like(reference.known)
    correlation = _correlations(model, profile)
    for detector, own in enumerate(profile):
        peers = _neighbours(evidence, detector, correlation[detector], profile)
        if len(peers) < PEERS - 1:
            continue
        scale = ratio(np.nansum(own), np.nansum(profile[peers], axis=1, keepdims=True))
        due = np.sort(scale * profile[peers], axis=0)[len(peers) // PEERS]
        habit = (own < SHARE * due) & (due >= FEWEST_VEHICLES)
        if habit.sum() < SHORTEST_HOURS:
            continue
        # On any one day it may begin earlier or end later, as with a late dawn or a quiet Sunday.
        daily = median(scale[:, :, None] * model.hourly[peers], axis=0)[0]
        low = (model.hourly[detector] < EDGE_SHARE * np.where(np.isnan(daily), due, daily)).reshape(1, -1)
        for _, span in find_runs(low).slices():
            habitual = habit[np.arange(span.start, span.stop) % len(habit)].any()
            blind[detector].ravel()[span] = habitual and span.stop - span.start < LONGEST_DAYS * len(habit)
    return blind


def _correlations(model: Expectation, profile: Floats) -> Floats:
    """Of the detectors' departures from their profiles, in the busier half of the hours of healthy days."""
    busy = model.healthy[:, :, None] & (profile >= median(profile, axis=1))[:, None]
    return correlations(np.nan_to_num((np.sqrt(model.hourly) - np.sqrt(model.profile)) * busy))[0]


def _neighbours(evidence: Evidence, detector: int, correlation: Floats, profile: Floats) -> Ints:
    totals = np.nansum(profile, axis=1)
    alike = (totals < SAME_SIZE * totals[detector]) & (SAME_SIZE * totals > totals[detector])
    alike[detector] = False
    if len(beside := nearest_on_route(evidence.axes, detector, alike)) == 2:
        return beside
    order = np.argsort(-correlation, kind="stable")
    return np.asarray(order[(alike & (correlation > LEAST_CORRELATION))[order]][:PEERS])
