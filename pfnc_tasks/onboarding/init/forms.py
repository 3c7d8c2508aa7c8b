"""The forms of feed that a sample gives away."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pfnc_tasks.config import Method
from pfnc_tasks.config.durations import milliseconds
from pfnc_tasks.config.model import Layout, MeasureSettings
from pfnc_tasks.core.arrays import Floats, Ints
from pfnc_tasks.ingest.grid.cadence import series_order
from pfnc_tasks.ingest.grid.durations import has_uneven_bins
from pfnc_tasks.ingest.grid.signs import find_signs, form_warnings
from pfnc_tasks.ingest.proposal import Proposal
from pfnc_tasks.onboarding.init.columns import numbers_of
from pfnc_tasks.parsing import roles


def undeclared_forms(rows: pd.DataFrame, series: Ints, instants: Floats, proposal: Proposal) -> Iterator[str]:
    """A sentence for each, with the setting to add. Each row's series is given as a code from 0."""
    # The proposal's own mistakes are reported when it is written.
    method = Method.model_construct(
        timezone=proposal.timezone,
        interval=proposal.interval,
        source=Layout(detector=tuple(proposal.detector), timestamp=tuple(proposal.timestamp)),
        measures={name: MeasureSettings(kind=kind) for name, kind in proposal.measures.items()},
    )
    timed = np.flatnonzero(~np.isnan(instants))
    order = timed[series_order(series[timed], instants[timed].astype(np.int64))]
    order = order[(np.diff(series[order], prepend=-1) != 0) | (np.diff(instants[order], prepend=0) != 0)]
    columns = (numbers_of(rows[name]) for name in proposal.measures)
    values = np.column_stack([np.full(len(rows), np.nan) if column is None else column for column in columns])[order]
    series, times = series[order], instants[order].astype(np.int64)
    steps = np.full(len(order), float(milliseconds(proposal.cadence or proposal.interval)))
    signs = find_signs(series, times, values, steps, method)
    signs.quality.update(name for name in map(str, rows) if roles.is_quality(name) and rows[name].nunique() > 1)
    yield from form_warnings([signs], method)
    closing = proposal.stamps == "end"
    if method.flow is not None and has_uneven_bins(series, times, values[:, method.flow], closing=closing):
        yield "The bins are of uneven length, and will be shared between slots. Set interval to at least the longest."
    yield from _revision(rows, proposal)


def _revision(rows: pd.DataFrame, proposal: Proposal) -> Iterator[str]:
    key = [*proposal.detector, *filter(None, [proposal.lane]), *proposal.timestamp]
    versions = rows.drop_duplicates([*key, *proposal.measures])
    rivals = versions[versions.duplicated(key, keep=False)]
    for name in map(str, rows):
        is_revision = roles.is_bookkeeping(name) or roles.has_word(name, ("revision", "version", "rev", "batch"))
        if is_revision and name not in key and 2 * rivals.duplicated([*key, name]).sum() < rivals.duplicated(key).sum():
            yield (
                "Some rows are sent again with new values, and the highest count would win. "
                f'If {name!r} tells the latest, set source.revision = "{name}".'
            )
            return
