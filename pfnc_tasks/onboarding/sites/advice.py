"""What `init`, `load` and `check` say of sites."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pfnc_tasks.config import Settings
from pfnc_tasks.core.arrays import Floats
from pfnc_tasks.core.wording import counted, date_ranges, printable, some_of
from pfnc_tasks.detectors.sheet import Rows
from pfnc_tasks.detectors.table_lines import table_of
from pfnc_tasks.detectors.table_source import table_rows
from pfnc_tasks.errors import ConfigError, PfncError
from pfnc_tasks.onboarding.check.sample import SampledDay, is_quick_to_sample, latest_sample
from pfnc_tasks.onboarding.sites.proposal import propose_sites
from pfnc_tasks.onboarding.sites.writing import refuse_unusable, write_sites

_MOST_SHOWN = 10  # sites, unless they are written


@dataclass(frozen=True)
class SitesFile:
    """Where to write the proposed sites."""

    path: Path
    config: Path
    """The configuration that is to name it."""

    @staticmethod
    def asked(path: Path | None, config: Path) -> "SitesFile | None":
        """Refuses a path that will not do, before any work is done."""
        if path is None:
            return None
        refuse_unusable(path := path.expanduser())
        return SitesFile(path, config.expanduser())


def first_advice(settings: Settings, file: SitesFile | None) -> Iterator[str]:
    """After `init` or `load`. Unless a file is asked for, it neither takes long nor fails the command."""
    try:
        if file or is_quick_to_sample(settings):
            yield from advice_on_sites(settings, latest_sample(settings).days, file)
        else:
            yield "Sites: the table is large and has no index on time, so they are left for `pfnc check` to propose."
    except PfncError as error:
        if file:
            raise
        yield f"Sites: none could be proposed. {error}"


def advice_on_sites(settings: Settings, days: Sequence[SampledDay], file: SitesFile | None) -> Iterator[str]:
    """Nothing if the table has sites, or there is none to propose, unless a file is asked for."""
    rows = table_rows(settings) or Rows("", ["detector"], [])
    if "site" in rows.header:
        if file:
            raise ConfigError(f"{rows.origin} has a column 'site' already, so none is proposed. Remove it to get some.")
        return
    first_rows = {name: day.index.date for day in reversed(days) for name in day.index.detectors.tolist()}
    table, last = table_of(rows).dated(first_rows), days[-1].index.date
    stays = [table.stay(name, last) for name in sorted({*first_rows, *table.detectors})]
    stays = [stay for stay in stays if stay.place or stay.detector not in table.detectors]
    proposal = propose_sites(stays, settings.source.detector, _counts([stay.detector for stay in stays], days))
    if not (sites := proposal.sites):
        if file:
            yield f"Sites: no ids, coordinates or totals show any, so {file.path} was not written."
        return
    yield (
        f"Sites: {sum(len(site.detectors) for site in sites):,} of {counted(len(stays), 'detector')} on "
        f"{date_ranges(day.index.date for day in days)} seem to share {counted(len(sites), 'site')}"
    )
    for site in sites if file else sites[:_MOST_SHOWN]:
        yield printable(f"  {site.name}: {some_of(map(repr, sorted(site.detectors)))}, by {'; '.join(site.evidence)}")
    if not file:
        if len(sites) > _MOST_SHOWN:
            yield f"  and {len(sites) - _MOST_SHOWN:,} more"
        yield "They are not used yet. To get a table of them to review: pfnc check --write-sites sites.csv"
        return
    write_sites(file.path, proposal, rows, table, last)
    name = Path(os.path.relpath(file.path, file.config.parent)).as_posix()
    yield (
        f"Wrote {file.path}{f', with all the lines and columns of {rows.origin}' if rows.origin else ''}. "
        f'Remove any site that is not one place. To use it, set detectors = "{name}" at the top of {file.config}.'
    )


def _counts(detectors: Sequence[str], days: Sequence[SampledDay]) -> Floats:
    """By (detector, slot of all the days), with lanes added up."""
    index, by_day = {name: number for number, name in enumerate(detectors)}, []
    for day in days:
        names, firsts = np.unique(day.index.detectors, return_index=True)
        counts = np.full((len(detectors) + 1, day.counts.shape[1]), np.nan, np.float32)
        counts[[index.get(name, -1) for name in names]] = np.add.reduceat(day.counts, firsts)
        by_day.append(counts[:-1])  # the last row took those that are out of service
    return np.concatenate(by_day, axis=1)
