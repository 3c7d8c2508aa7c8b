"""Look into a database, and propose a configuration for it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta
from typing import Literal

import numpy as np
import pandas as pd
import sqlalchemy as sa
from pydantic import SecretStr

from pfnc_tasks.config.durations import format_duration, milliseconds
from pfnc_tasks.core.kinds import Kind
from pfnc_tasks.core.wording import some_of
from pfnc_tasks.errors import ConfigError
from pfnc_tasks.ingest.database.engine import connect
from pfnc_tasks.ingest.database.relation import match_name
from pfnc_tasks.ingest.database.timestamp_types import column_timestamp_type
from pfnc_tasks.ingest.intervals import find_spacing
from pfnc_tasks.ingest.proposal import Proposal
from pfnc_tasks.onboarding.diagnostics import close_their_interval, sentinels
from pfnc_tasks.onboarding.init import columns
from pfnc_tasks.onboarding.init.forms import undeclared_forms
from pfnc_tasks.onboarding.init.sample import Table, candidate_tables, middle_row, some_rows, table_name
from pfnc_tasks.parsing import roles

_GLANCE_ROWS = 200  # of each table, to see whether it has times and measures
_SAMPLE_ROWS = 10_000  # chosen by judgement: every detector of most networks at one time, in under a second
_SERIES_ROWS = 200  # with no index on the detector, each costs a scan of one reading from every detector


@dataclass(frozen=True)
class Choices:
    """What the operator has settled. The rest is guessed."""

    timezone: str
    table: str | None = None
    detector: Sequence[str] = ()
    timestamp: Sequence[str] = ()
    lane: str | None = None
    measures: Mapping[str, Kind | None] = field(default_factory=dict)
    interval: timedelta | None = None
    stamps: Literal["start", "end"] | None = None
    timestamp_zone: str | None = None


def inspect_database(url: SecretStr, choices: Choices) -> tuple[Proposal, list[str]]:
    """A proposal that leaves out the URL, and a sentence for each thing that was ambiguous."""
    warnings: list[str] = []
    with connect(url) as connection:
        table = _table(connection, choices)
        rows = some_rows(connection, table, _SAMPLE_ROWS)
        if rows.empty:
            raise ConfigError(f"The table {table_name(table)!r} is empty. Load some readings first.")
        choices = _spelled(choices, list(map(str, rows)))
        timestamp = _timestamp(rows, choices, warnings)
        # However the table is ordered, this adds every detector at one time, then one detector over time.
        rows = _joined(rows, some_rows(connection, table, _SAMPLE_ROWS, middle_row(rows, timestamp)))
        detector, lane = _key(rows, timestamp, choices, warnings)
        series = [*detector, *filter(None, [lane])]
        rows = _joined(rows, some_rows(connection, table, _SERIES_ROWS, middle_row(rows, series)))
    measures, others = _measures(rows, series, timestamp, choices, warnings)
    instants = columns.instants_of(rows, timestamp)
    timed = ~np.isnan(instants)
    codes = rows.groupby(series, sort=False, dropna=False).ngroup().to_numpy()
    spacing = find_spacing(codes[timed], instants[timed].astype(np.int64))
    interval, cadence = choices.interval or spacing.step, spacing.cadence(choices.interval)
    if interval is None:
        raise ConfigError("No detector has two readings, so the interval cannot be found. Give it with --interval.")
    closing = roles.closes_interval(timestamp[-1]) or close_their_interval(
        instants[timed], milliseconds(cadence or interval)
    )
    if closing and not choices.stamps:
        warnings.append("The timestamps seem to close their interval. If they open it, pass --stamps start.")
    in_utc = any(map(roles.says_utc, timestamp))
    proposal = Proposal(
        url=None,
        table=table_name(table),
        timezone=choices.timezone,
        interval=interval,
        cadence=cadence,
        detector=detector,
        timestamp=timestamp,
        measures=measures,
        lane=lane,
        stamps=choices.stamps or ("end" if closing else "start"),
        other_columns=others,
        timestamp_zone=choices.timestamp_zone or ("UTC" if in_utc else None),
    )
    return proposal, [*warnings, *_value_warnings(rows, proposal), *undeclared_forms(rows, codes, instants, proposal)]


def _table(connection: sa.Connection, choices: Choices) -> Table:
    tables = candidate_tables(connection, choices.table)
    if len(tables) == 1:
        return tables[0]
    timed, measured = [], []
    for table in tables:
        try:
            rows = some_rows(connection, table, _GLANCE_ROWS)
        except sa.exc.DBAPIError as error:  # a broken view, or a table that this user may not read
            if error.connection_invalidated:
                raise
            connection.rollback()
            continue
        if columns.time_choices(rows):
            timed.append(table)
            measured += [table] * bool(columns.named_measures(rows, ()))
    likely = measured or timed
    if len(likely) == 1:
        return likely[0]
    problem = "Several tables may hold the readings" if likely else "No table has rows with a timestamp. There are"
    raise ConfigError(f"{problem}: {some_of(map(table_name, likely or tables), 20)}. Name one with --table.")


def _spelled(choices: Choices, names: Sequence[str]) -> Choices:
    def own(name: str) -> str:
        return match_name(name, names, "The table has no column")

    return replace(
        choices,
        detector=list(map(own, choices.detector)),
        timestamp=list(map(own, choices.timestamp)),
        lane=choices.lane and own(choices.lane),
        measures={own(name): kind for name, kind in choices.measures.items()},
    )


def _joined(rows: pd.DataFrame, more: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([rows, more], ignore_index=True).drop_duplicates(ignore_index=True)


def _timestamp(rows: pd.DataFrame, choices: Choices, warnings: list[str]) -> Sequence[str]:
    found = [choices.timestamp] if choices.timestamp else columns.time_choices(rows)
    if not found:
        raise ConfigError(
            f"None of the columns {some_of(map(repr, rows), 20)} holds times that pfnc can filter on. "
            "Name the column with --timestamp."
        )
    given = rows.dropna(subset=found[0][0])
    if given.empty:
        raise ConfigError(f"Column {found[0][0]!r} holds no times. Name another with --timestamp.")
    column_timestamp_type(found[0], [given[name].tolist() for name in found[0]], timedelta(days=1))
    if others := [names[0] for names in found[1:] if names[0] not in found[0]]:
        warnings.append(f"The time of a reading could also be in {some_of(map(repr, others))}: see --timestamp.")
    return found[0]


def _key(
    rows: pd.DataFrame, timestamp: Sequence[str], choices: Choices, warnings: list[str]
) -> tuple[Sequence[str], str | None]:
    """The columns that name a detector, and its lane."""
    times = [name for names in (timestamp, *columns.time_choices(rows)) for name in names]
    taken = [*times, *columns.named_measures(rows, ()), *choices.measures, *filter(None, [choices.lane])]
    labels = columns.detector_choices(rows, taken)
    if not (detector := list(choices.detector) or labels[:1]):
        raise ConfigError(
            f"None of the columns {some_of(map(repr, rows), 20)} seems to name a detector. Name it with --detector. "
            "If the table has a single detector, make a view that adds its name as a column."
        )
    lane = choices.lane or columns.lane_of(rows, detector)
    if not choices.detector:
        detector += columns.further_keys(rows, [*detector, *filter(None, [lane])], timestamp, labels)
        rivals = [name for name in labels if name not in detector and columns.names_a_place(name)]
        if rivals or not columns.names_a_place(detector[0]):
            also = f", and not {some_of(map(repr, rivals))}" if rivals else ""
            warnings.append(f"The detector is taken to be {detector[0]!r}{also}: see --detector.")
    if (share := columns.repeated_share(rows, [*detector, *filter(None, [lane]), *timestamp])) > columns.REPEATED_SHARE:
        warnings.append(
            f"{share:.0%} of rows share their detector and time with another, so they would count once. "
            "If they are lanes or directions, name their column with --lane or a second --detector. "
            "If a column holds the hour, make a whole timestamp of it in a view or source.query."
        )
    return detector, lane


def _measures(
    rows: pd.DataFrame, series: Sequence[str], timestamp: Sequence[str], choices: Choices, warnings: list[str]
) -> tuple[dict[str, Kind], list[str]]:
    """The measures, and the other columns that could be."""
    named = columns.named_measures(rows, [*series, *timestamp])
    numeric = [*named, *columns.other_numbers(rows, series, [*series, *timestamp, *named])]
    measures: dict[str, Kind] = {}
    for name in choices.measures or named or numeric:
        kind = choices.measures.get(name) or named.get(name) or roles.measure_kind(name)
        if kind is None:
            kind = "level"
            warnings.append(
                f"Nothing says what {name!r} measures, so its kind is level. If it is a count, a speed or an "
                f"occupancy, pass for example --measure {name}=count."
            )
        measures[name] = kind
    if not measures:
        raise ConfigError("No column seems to hold readings. Name one with --measure, as in --measure flow=count.")
    return measures, [name for name in numeric if name not in measures]


def _value_warnings(rows: pd.DataFrame, proposal: Proposal) -> Iterator[str]:
    for name in proposal.measures:
        numbers = columns.numbers_of(rows[name])
        if numbers is not None and (found := list(sentinels(numbers))):
            listed = ", ".join(f"{value:g}" for value in found)
            yield f"In {name!r}, {listed} may stand for no reading. If so, set missing = [{listed}]."
    if len(counts := [name for name, kind in proposal.measures.items() if kind == "count"]) > 1:
        yield f"{counts[0]!r} is the first count, so it weights speeds. If another is the total, move that one first."
    if proposal.interval < timedelta(minutes=1):
        yield f"Readings come every {format_duration(proposal.interval)}, and will be merged into longer slots."
