"""Every setting, with its default. docs/configuration.md describes each."""

import os
import re
from datetime import date, timedelta
from datetime import time as time_of_day
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    Secret,
    SecretStr,
    field_validator,
    model_validator,
)
from pydantic_settings import BaseSettings, NoDecode, PydanticBaseSettingsSource, SettingsConfigDict

from pfnc_tasks.config import limits
from pfnc_tasks.config.durations import format_duration, parse_duration
from pfnc_tasks.core.days import DAY, LocalDay, local_day
from pfnc_tasks.core.holidays import calendar_code
from pfnc_tasks.core.kinds import Bounds, Kind, bounds_of
from pfnc_tasks.core.wording import did_you_mean

UNHASHED_HISTORY_DAYS = 365  # the default of earlier releases, whose hashes must stay valid
_MOST_DEFAULT_WORKERS = 4  # each holds a group in memory, and a container may have far less than its host


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        hint = did_you_mean(name, sorted(available_timezones())) or ' Use a name such as "Europe/London".'
        raise ValueError(f"unknown time zone {name!r}.{hint}") from None
    return name


def _fits_a_key(name: str) -> str:
    """It goes into the keys of Prefect's artifacts."""
    if not re.fullmatch(r"[a-z0-9-]{1,60}", name):
        raise ValueError('use up to 60 small letters, digits and dashes, as in "district-12"')
    return name


def _one_or_several(value: object) -> object:
    return value if isinstance(value, list | tuple) else (value,)


Zone = Annotated[str, AfterValidator(_known_zone)]
Duration = Annotated[timedelta, BeforeValidator(parse_duration)]
Name = Annotated[str, Field(min_length=1)]
Columns = Annotated[tuple[Name, ...], NoDecode, BeforeValidator(_one_or_several), Field(min_length=1)]
Sentinels = Annotated[tuple[float, ...], BeforeValidator(_one_or_several)]
Share = Annotated[float, Field(gt=0, le=1)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, hide_input_in_errors=True)


class MeasureSettings(Section):
    kind: Kind
    min: float | None = None
    max: float | None = None
    missing: Sentinels = ()
    unit: str | None = None
    cumulative: bool = False
    where: Name | None = None
    sum_of: tuple[Name, ...] = ()

    @property
    def bounds(self) -> Bounds:
        return bounds_of(self.kind, self.min, self.max)

    @model_validator(mode="after")
    def _bounds_in_order(self) -> Self:
        bounds_of(self.kind, self.min, self.max)
        return self

    @model_validator(mode="after")
    def _only_counts_add(self) -> Self:
        if self.kind != "count" and (self.cumulative or self.sum_of):
            raise ValueError(f"{'cumulative' if self.cumulative else 'sum_of'} is only for the kind count")
        return self


class Layout(Section):
    """What the columns of a table of readings mean."""

    detector: Columns
    timestamp: Annotated[Columns, Field(max_length=2)]
    lane: Name | None = None
    group: Name | None = None
    timestamp_zone: Zone | None = None
    stamps: Literal["start", "end"] = "start"
    cadence: Duration | None = None
    missing: Sentinels = ()
    zeros_omitted: bool = False
    revision: Name | None = None


class Source(Layout):
    url: SecretStr
    table: Name | None = None
    query: str | None = None
    """The SQL itself, once the file that the setting names has been read."""
    where: Name | None = None
    scope: Name | None = None
    timeout: Duration = timedelta(minutes=10)

    @model_validator(mode="after")
    def _table_or_query(self) -> Self:
        if (self.table is None) == (self.query is None):
            raise ValueError("set either table or query, and not both")
        return self


class Warehouse(Section):
    url: SecretStr
    options: dict[str, Secret[Any]] = {}
    database: SecretStr | None = None
    table: Name | None = None
    health_page: bool = False

    @model_validator(mode="after")
    def _database_with_table(self) -> Self:
        if (self.database is None) != (self.table is None):
            raise ValueError("database and table go together: set both, or neither")
        return self


class Detectors(Section):
    """Where the table of detectors is, if there is one."""

    file: Path | None = None
    table: Name | None = None
    query: str | None = None
    """The SQL itself, once the file that the setting names has been read."""

    @model_validator(mode="before")
    @classmethod
    def _file_alone(cls, value: object) -> object:
        return {"file": value} if isinstance(value, str | Path) else value

    @model_validator(mode="after")
    def _only_one(self) -> Self:
        if sum(where is not None for where in (self.file, self.table, self.query)) > 1:
            raise ValueError("set only one of file, table and query")
        return self


class Schedule(Section):
    time: time_of_day = time_of_day(4, 15)


class Alerts(Section):
    name: Annotated[str, AfterValidator(_fits_a_key)] | None = None
    degraded_share: Share = 0.25
    failing_share: Share = 0.5


class Compute(Section):
    workers: Annotated[int, Field(ge=1)] | None = None
    dask: Name | None = None
    scratch: SecretStr | None = None
    retries: Annotated[int, Field(ge=0, le=10)] = 3
    retry_delay: Duration = timedelta(seconds=10)

    @property
    def threads(self) -> int:
        """How many steps run at once on this machine."""
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        return self.workers or min(cores, _MOST_DEFAULT_WORKERS)

    @property
    def retry_delays(self) -> list[float]:
        """The seconds to wait before each new attempt."""
        return [self.retry_delay.total_seconds() * 3**attempt for attempt in range(self.retries)]


class Method(Section):
    """The settings that decide the result, wherever the readings come from."""

    timezone: Zone
    interval: Duration
    window_days: Annotated[int, Field(ge=1, le=366)] = 28
    history_days: Annotated[int, Field(ge=0, le=1830)] = 800
    holidays: Annotated[str, AfterValidator(calendar_code)] | None = None
    max_gap_days: Annotated[int, Field(ge=0)] = 7
    on_fault: Literal["replace", "flag"] = "replace"
    group_size: Annotated[int, Field(ge=2, le=2000)] = 300
    source: Layout
    measures: Annotated[dict[Name, MeasureSettings], Field(min_length=1)]

    @property
    def slots(self) -> int:
        """Slots on the wall clock in a day."""
        return DAY // self.interval

    @property
    def flow(self) -> int | None:
        """The place among the measures of the count that says whether vehicles passed, and weights speeds."""
        return next((index for index, measure in enumerate(self.measures.values()) if measure.kind == "count"), None)

    def totals(self) -> list[str]:
        """The measures that are sums of others, each before any that is a part of it."""
        parts = {name: measure.sum_of for name, measure in sorted(self.measures.items())}
        return [name for name in TopologicalSorter(parts).static_order() if parts[name]][::-1]

    def local_day(self, day: date) -> LocalDay:
        return local_day(day, self.timezone, self.interval)

    def window_start(self, day: date) -> date:
        """The first day of the window that ends on `day`."""
        return day - (self.window_days - 1) * DAY

    @property
    def has_history(self) -> bool:
        """Whether any day before the window is remembered."""
        return self.history_days > self.window_days

    @property
    def hashed_history_days(self) -> int:
        """What the hashes of a published day take `history_days` to be. They do not follow its default."""
        return self.history_days if "history_days" in self.model_fields_set else UNHASHED_HISTORY_DAYS

    def history_start(self, day: date) -> date:
        """The first day that is remembered when `day` is cleaned."""
        return day - (max(self.history_days, self.window_days) - 1) * DAY

    @field_validator("interval")
    @classmethod
    def _divides_a_day(cls, interval: timedelta) -> timedelta:
        if DAY % interval or interval.microseconds or interval < timedelta(seconds=30):
            raise ValueError(f"{format_duration(interval)} must divide a day evenly, and be at least 30s")
        return interval

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.window_days * self.slots > limits.MAX_SERIES_SLOTS:
            raise ValueError(
                f"{self.window_days} days of {self.slots} slots pass the limit of {limits.MAX_SERIES_SLOTS:,} slots "
                "in a window. Lower window_days, or lengthen interval"
            )
        cadence = self.source.cadence
        if cadence and (self.interval % cadence or cadence < timedelta(seconds=1)):
            raise ValueError(f"source.cadence ({format_duration(cadence)}) must divide interval, and be at least 1s")
        if self.source.zeros_omitted and self.flow is None:
            raise ValueError("source.zeros_omitted needs a measure of the kind count")
        return self

    @model_validator(mode="after")
    def _sums_are_of_counts(self) -> Self:
        counts = [name for name, measure in self.measures.items() if measure.kind == "count"]
        for name, measure in self.measures.items():
            for part in measure.sum_of:
                if part not in counts:
                    hint = did_you_mean(part, counts)
                    raise ValueError(f"measures.{name}.sum_of names {part!r}, which is no count in [measures].{hint}")
                if measure.sum_of.count(part) > 1:
                    raise ValueError(f"measures.{name}.sum_of names {part!r} twice")
        try:
            self.totals()
        except CycleError as error:
            raise ValueError(f"measures.{error.args[1][0]}.sum_of makes that measure a part of itself") from None
        return self


class Settings(BaseSettings, Method):
    """A whole `pfnc.toml`, with the environment's `PFNC_` variables laid over it."""

    model_config = SettingsConfigDict(
        env_prefix="PFNC_", env_nested_delimiter="__", env_ignore_empty=True, frozen=True, hide_input_in_errors=True
    )

    lookback_days: Annotated[int, Field(ge=1, le=366)] = 3
    catchup_days: Annotated[int, Field(ge=0, le=366)] = 28
    final_after_days: Annotated[int, Field(ge=1, le=366)] | None = None
    overrides: Path | None = None
    detectors: Annotated[Detectors, NoDecode] = Detectors()
    source: Source
    warehouse: Warehouse
    schedule: Schedule = Schedule()
    alerts: Alerts = Alerts()
    compute: Compute = Compute()

    @classmethod
    def settings_customise_sources(
        cls,
        settings_cls: type[BaseSettings],
        init_settings: PydanticBaseSettingsSource,
        env_settings: PydanticBaseSettingsSource,
        dotenv_settings: PydanticBaseSettingsSource,
        file_secret_settings: PydanticBaseSettingsSource,
    ) -> tuple[PydanticBaseSettingsSource, ...]:
        return env_settings, init_settings
