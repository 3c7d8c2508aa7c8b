"""`pfnc init`."""

import os
from pathlib import Path
from typing import Literal

from pfnc_flows.cli.options import DEFAULT_CONFIG, Config, WriteSites, console
from pfnc_tasks.core.kinds import KINDS, Kind
from pfnc_tasks.errors import ConfigError


def init(
    url: str,
    *,
    table: str | None = None,
    timezone: str | None = None,
    detector: list[str] | None = None,
    timestamp: list[str] | None = None,
    lane: str | None = None,
    measure: list[str] | None = None,
    interval: str | None = None,
    stamps: Literal["start", "end"] | None = None,
    timestamp_zone: str | None = None,
    write_sites: WriteSites = None,
    force: bool = False,
    config: Config = DEFAULT_CONFIG,
) -> None:
    """Inspect a database and write a commented pfnc.toml. Each flag overrides a guess.

    Args:
        url: A SQLAlchemy URL, a SQLite file, or the name of a Prefect block.
        table: The table or view that holds the readings.
        timezone: The detectors' time zone, such as Europe/London. By default, this machine's.
        detector: The column that names a detector. Repeat it if several do together.
        timestamp: The column of times. Give it twice for a date and a time of day.
        lane: The column of lanes, which add up to their detector.
        measure: A column to clean, as NAME or NAME=KIND. Repeat it for each.
        interval: The time between readings, such as 5min.
        stamps: Whether a timestamp is the start or the end of its interval.
        timestamp_zone: The zone of timestamps that name none, if it is not the detectors'.
        force: Replace the file if it exists.
    """
    if os.path.lexists(config) and not force:
        raise ConfigError(f"{config} exists, and was left alone. Pass --force to replace it, or --config for another.")

    from dataclasses import replace

    from pydantic import SecretStr

    from pfnc_tasks.config.configure import database_url
    from pfnc_tasks.config.durations import format_duration, parse_duration
    from pfnc_tasks.ingest.proposal import holidays_note
    from pfnc_tasks.onboarding.init.config_file import machine_zone, write_config, written_url
    from pfnc_tasks.onboarding.init.inspection import Choices, inspect_database
    from pfnc_tasks.onboarding.sites.advice import SitesFile, first_advice

    sites_file = SitesFile.asked(write_sites, config)
    try:
        step = parse_duration(interval) if interval else None
    except ValueError as error:
        raise ConfigError(f"--interval: {error}.") from None
    if len(timestamp or ()) > 2:
        raise ConfigError("--timestamp takes one column, or two: a date and a time of day.")
    if "://" not in url and os.path.isfile(url):  # noqa: PTH113  # Path.is_file raises on a name that is too long
        url = f"sqlite:///{Path(url).as_posix()}"
    choices = Choices(
        timezone=timezone or machine_zone(),
        table=table,
        detector=detector or (),
        timestamp=timestamp or (),
        lane=lane,
        measures=dict(map(_measure, measure or ())),
        interval=step,
        stamps=stamps,
        timestamp_zone=timestamp_zone,
    )
    database = database_url(SecretStr(url))
    proposal, warnings = inspect_database(database, choices)
    proposal = replace(proposal, url=written_url(url, config))
    settings = write_config(proposal, config, overwrite=force)

    understood = {
        "table": proposal.table,
        "detector": " + ".join(proposal.detector),
        "lane": proposal.lane,
        "timestamp": " + ".join(proposal.timestamp),
        "time zone": proposal.timezone,
        "readings": f"every {format_duration(proposal.cadence or proposal.interval)}",
        "slots": proposal.cadence and f"{format_duration(proposal.interval)}, so source.cadence is set",
        "measures": ", ".join(f"{name} ({kind})" for name, kind in proposal.measures.items()),
    }
    console.print(f"Wrote {config}:")
    for name, value in understood.items():
        if value:
            console.print(f"  {name:<11}{value}")
    console.print(holidays_note(proposal.timezone))
    if not timezone:
        warnings.insert(0, f"{proposal.timezone} is this machine's time zone. If the detectors' differs, set timezone.")
    for warning in warnings:
        console.print(f"Unsure: {warning}")
    if proposal.url is None:
        console.print("The URL has a password, so it is not in the file. Put it in the variable PFNC_SOURCE__URL.")
    source = settings.source.model_copy(update={"url": database})
    for line in first_advice(settings.model_copy(update={"source": source}), sites_file):
        console.print(line)
    console.print(f"Next: pfnc check{'' if config == DEFAULT_CONFIG else f' --config {config}'}")


def _measure(text: str) -> tuple[str, Kind | None]:
    name, equals, kind = text.rpartition("=")
    if not equals:
        return text, None
    if kind not in KINDS:
        raise ConfigError(f"--measure {text}: the kind must be one of {', '.join(KINDS)}.")
    return name, kind
