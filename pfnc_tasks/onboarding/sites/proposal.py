"""Join the evidence of ids, locations and totals into sites."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pfnc_tasks.core.arrays import Floats, Names
from pfnc_tasks.detectors.table import Stay
from pfnc_tasks.detectors.table_sums import PLUS
from pfnc_tasks.ingest.totals import Total, find_totals
from pfnc_tasks.onboarding.sites.ids import sites_by_columns, sites_by_endings
from pfnc_tasks.onboarding.sites.places import sites_by_place
from pfnc_tasks.onboarding.sites.site import MOST_DETECTORS, Site

_MOST_COMPARED = 1000  # detectors among which any may be a total. The work grows as the square: this takes seconds.


@dataclass(frozen=True)
class SiteProposal:
    sites: list[Site]
    totals: list[Total]


def propose_sites(stays: Sequence[Stay], columns: Sequence[str], counts: Floats) -> SiteProposal:
    """`counts` are by (stay, slot), and `columns` are `source.detector`."""
    ids = np.array([stay.detector for stay in stays], dtype=object)
    named = list(sites_by_columns(ids, columns)) or sites_by_endings(ids)
    sites = _joined(site for site in (*named, *sites_by_place(stays)) if len(site.detectors) > 1)
    site_of = {name: site for site in sites for name in site.detectors}
    declared = {stay.detector for stay in stays if stay.sum_of}
    totals = [
        total
        for total in _totals(ids, counts, sites)
        # The total of a cordon or a town is no sign that its parts are one place.
        if len({site_of.get(name) for name in (total.detector, *total.parts)} - {None}) <= 1
        and total.detector not in declared
    ]
    sites = _joined([*sites, *map(_site_of_total, totals)])
    placed = set[str]().union(*(site.detectors for site in sites))
    return SiteProposal(_named_apart(sites), [total for total in totals if total.detector in placed])


def _totals(ids: Names, counts: Floats, sites: Collection[Site]) -> Iterator[Total]:
    index = {name: number for number, name in enumerate(ids)}
    within_sites = ([index[name] for name in sorted({*site.detectors, site.name} & index.keys())] for site in sites)
    for pool in [list(range(len(ids)))] if len(ids) <= _MOST_COMPARED else within_sites:
        if len(pool) > 2:
            yield from find_totals(ids[pool], counts[pool])


def _site_of_total(total: Total) -> Site:
    evidence = f"{total.detector} = {PLUS.join(total.parts)} in {total.holding:,} of {total.slots:,} slots"
    return Site(total.detector, frozenset({total.detector, *total.parts}), (evidence,))


def _joined(sites: Iterable[Site]) -> list[Site]:
    """Sites that share a detector are one, under the name of the earliest. Those that are too large are dropped."""
    site_of: dict[str, Site] = {}
    for site in sites:
        if len(site.detectors) <= MOST_DETECTORS:
            own = [*dict.fromkeys(site_of[name] for name in sorted(site.detectors) if name in site_of), site]
            evidence = tuple(dict.fromkeys(phrase for one in own for phrase in one.evidence))
            whole = Site(own[0].name, site.detectors.union(*(one.detectors for one in own)), evidence)
            site_of |= dict.fromkeys(whole.detectors, whole)
    kept = [site for site in set(site_of.values()) if len(site.detectors) <= MOST_DETECTORS]
    return sorted(kept, key=lambda site: (site.name, min(site.detectors)))


def _named_apart(sites: Sequence[Site]) -> list[Site]:
    """Two sites with one name would be read as one."""
    uses = Counter(site.name for site in sites)
    return [replace(one, name=f"{one.name} ({min(one.detectors)})") if uses[one.name] > 1 else one for one in sites]
