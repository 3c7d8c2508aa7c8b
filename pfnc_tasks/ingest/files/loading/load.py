"""Load files: read them all, write a first configuration if there is none, then store each."""

import tempfile
import uuid
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO

from pfnc_tasks.config import Settings, validated
from pfnc_tasks.config.configure import configure
from pfnc_tasks.config.durations import parse_duration
from pfnc_tasks.config.model import Duration, Section, Zone
from pfnc_tasks.errors import ConfigError, PfncError
from pfnc_tasks.ingest.database.engine import parse_url, sqlite_file
from pfnc_tasks.ingest.files.formats.archive import InputFile, input_files
from pfnc_tasks.ingest.files.formats.cells import NoTableError
from pfnc_tasks.ingest.files.hints import Hints
from pfnc_tasks.ingest.files.loading.export import Export, read_export
from pfnc_tasks.ingest.files.loading.first_config import first_config
from pfnc_tasks.ingest.files.loading.matching import TableMatch, match_table
from pfnc_tasks.ingest.files.loading.stored_ids import StoredIds
from pfnc_tasks.ingest.files.loading.writing import Written, write_export


@dataclass(frozen=True)
class Loaded:
    export: Export
    match: TableMatch
    settings: Settings
    written: Written | None
    """None in a dry run."""
    has_zone: bool
    """False in a dry run that was given no time zone."""


@dataclass(frozen=True)
class Refused:
    file: InputFile
    reason: str
    is_aside: bool = False
    """It holds no readings, and is in an archive beside files that do."""


class _Flags(Section):
    timezone: Zone | None
    timestamp_zone: Zone | None
    interval: Duration | None


def load_files(
    paths: Sequence[Path], config: Path, hints: Hints, *, dry_run: bool = False
) -> Iterator[Loaded | Refused]:
    """What became of each file. One that is refused changes nothing, and does not stop the others."""
    validated(_Flags, {name: getattr(hints, name) for name in _Flags.model_fields}, "the flags")
    config = config.expanduser()
    settings = _usable(configure(config), config, hints) if config.exists() else None
    has_zone = bool(settings or hints.timezone)
    if not (has_zone or dry_run):
        raise ConfigError(
            f"There is no {config} yet, and a file does not say where its detectors are. "
            "Pass their time zone, as in --timezone Europe/London."
        )
    hints, stored = replace(hints, timezone=settings.timezone) if settings else hints, StoredIds(settings)
    with ExitStack() as stack:
        spill = stack.enter_context(tempfile.TemporaryFile())
        outcomes = [outcome for path in paths for outcome in _read(path, hints, settings, stored, spill)]
        yield from (outcome for outcome in outcomes if isinstance(outcome, Refused))
        exports = [outcome for outcome in outcomes if isinstance(outcome, Export)]
        draft = None
        if settings is None:
            if not exports:
                return
            interval = parse_duration(hints.interval) if hints.interval else None
            text = first_config(exports, hints.timezone or "UTC", interval, config)
            draft, settings = stack.enter_context(_drafted(text, config))
        for export in exports:
            try:
                match = match_table(export, settings, hints, stored)
                written = None if dry_run else write_export(export, match, settings, hints)
            except (PfncError, OSError) as error:
                yield _refused(export.file, error)
                continue
            if draft and written and not config.exists():
                draft.rename(config)
            yield Loaded(export, match, settings, written, has_zone)


def _read(
    path: Path, hints: Hints, settings: Settings | None, stored: StoredIds, spill: IO[bytes]
) -> list[Export | Refused]:
    """A file, or each member of an archive."""
    try:
        files = input_files(path)
    except (PfncError, OSError) as error:
        return [_refused(InputFile(path), error)]
    exports, refusals = [], []
    for file in files:
        try:
            exports.append(read_export(file, hints, settings, stored, spill))
        except (PfncError, OSError) as error:
            refusals.append((_refused(file, error), isinstance(error, NoTableError)))
    # A list of detectors may have a date and numbers too, but only one row for each.
    timed = [export.headers for export in exports if export.interval]
    lists = [export for export in exports if timed and export.headers not in timed and not export.interval]
    return [
        *(export for export in exports if not any(export is each for each in lists)),
        *(Refused(export.file, "No detector has two readings in it.", is_aside=True) for export in lists),
        *(replace(refusal, is_aside=is_no_table and bool(exports)) for refusal, is_no_table in refusals),
    ]


def _refused(file: InputFile, error: PfncError | OSError) -> Refused:
    if isinstance(error, OSError):
        return Refused(file, f"Could not read it, or keep its readings in {tempfile.gettempdir()}: {error.strerror}.")
    return Refused(file, str(error))


def _usable(settings: Settings, config: Path, hints: Hints) -> Settings:
    source = settings.source
    if source.table is None or len(source.timestamp) > 1:
        what = "is a query" if source.table is None else "has date and time in separate columns"
        raise ConfigError(
            f"The source in {config} {what}, and files load only into a table with one timestamp column. "
            "Name such a table there, or pass a new --config."
        )
    if hints.timezone not in (None, settings.timezone):
        raise ConfigError(
            f"--timezone is {hints.timezone}, but {config} has {settings.timezone}. If only this file's times are in "
            f"{hints.timezone}, pass --timestamp-zone instead. For another network, pass a new --config."
        )
    return settings


@contextmanager
def _drafted(text: str, config: Path) -> Iterator[tuple[Path, Settings]]:
    """A draft beside the configuration, whose place it takes once a file is in. If none gets in, nothing is left."""
    draft = config.with_name(f".{config.name}.{uuid.uuid4().hex}")
    try:
        draft.write_text(text, encoding="utf-8")
    except OSError as error:
        raise ConfigError(f"Cannot write {config}: {error.strerror}. Check its folder, or pass --config.") from None
    database = None
    try:
        try:
            settings = configure(draft)
        except ConfigError as error:
            raise ConfigError(str(error).replace(str(draft.absolute()), "the proposed configuration")) from None
        database = sqlite_file(parse_url(settings.source.url))
        yield draft, settings
    finally:
        draft.unlink(missing_ok=True)
        if database and database.is_file() and not database.stat().st_size and not config.exists():
            database.unlink()
