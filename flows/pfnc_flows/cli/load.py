"""`pfnc load`."""

import shlex
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from pfnc_flows.cli.options import DEFAULT_CONFIG, Config, WriteSites, console, errors
from pfnc_tasks.core.wording import counted, printable
from pfnc_tasks.errors import ConfigError, DataError
from pfnc_tasks.ingest.files.hints import Hints

_NO_HINTS = Hints()


def load(
    *files: Path,
    hints: Annotated[Hints, Parameter(name="*", show_default=False)] = _NO_HINTS,
    write_sites: WriteSites = None,
    dry_run: bool = False,
    config: Config = DEFAULT_CONFIG,
) -> None:
    """Load exported files into the source table, and write a first pfnc.toml if there is none.

    Args:
        files: CSV, TSV, JSON, gzip, Parquet, xlsx, xls or ods files, or zip archives of them.
        dry_run: Show what is understood of each file, and write nothing.
    """
    from pfnc_tasks.ingest.files.loading.load import Refused, load_files
    from pfnc_tasks.ingest.files.loading.summary import day_to_clean, summary
    from pfnc_tasks.ingest.proposal import holidays_note
    from pfnc_tasks.onboarding.sites.advice import SitesFile, first_advice

    if not files:
        raise ConfigError("Name the files to load, as in: pfnc load counts.csv --timezone Europe/London")
    if write_sites and dry_run:
        raise ConfigError("--dry-run writes nothing, so it does not go with --write-sites.")
    sites_file, settings = SitesFile.asked(write_sites, config), None
    is_first, refusals, days = not config.expanduser().exists(), [], []
    for outcome in load_files(files, config, hints, dry_run=dry_run):
        if not isinstance(outcome, Refused):
            console.print(summary(outcome))
            days.append(day_to_clean(outcome))
            settings = outcome.settings
        elif outcome.is_aside:
            console.print(printable(f"{outcome.file} was passed over. {outcome.reason}"))
        else:
            refusals.append(printable(f"{outcome.file} was not loaded. {outcome.reason}"))
    if is_first and config.expanduser().exists():
        console.print(f"Wrote {config}.")
        console.print(holidays_note(hints.timezone or "UTC"))
    if settings and not dry_run and (is_first or sites_file):
        for line in first_advice(settings, sites_file):
            console.print(line)
    _fail_for(refusals, len(days))
    if (day := max(filter(None, days), default=None)) and not dry_run:
        elsewhere = "" if config == DEFAULT_CONFIG else f" --config {shlex.quote(str(config))}"
        console.print(f"Next: pfnc run --date {day}{elsewhere}")


def _fail_for(refusals: list[str], loaded: int) -> None:
    if len(refusals) == 1 and not loaded:
        raise DataError(refusals[0])
    for message in refusals:
        errors.print(message)
    if refusals:
        raise DataError(f"{len(refusals)} of {counted(len(refusals) + loaded, 'file')} could not be loaded.")
