"""Put a proposal into a file."""

import tomllib
import warnings
from pathlib import Path

import tzlocal
from pydantic import SecretStr

from pfnc_tasks.config import Settings, validated
from pfnc_tasks.config.redaction import passwords_in
from pfnc_tasks.errors import ConfigError
from pfnc_tasks.ingest.database.engine import parse_url, sqlite_file
from pfnc_tasks.ingest.proposal import Proposal, render_config


def machine_zone() -> str:
    try:
        with warnings.catch_warnings(action="ignore"):
            return tzlocal.get_localzone_name() or "UTC"
    except (LookupError, ValueError):
        raise ConfigError("This machine's time zone is unknown. Give the detectors' with --timezone.") from None


def written_url(url: str, config: Path) -> str | None:
    """The URL as the file should have it: None if it holds a password, and any path as seen from the file."""
    if passwords_in(url):
        return None
    if url.startswith("sqlite") and (file := sqlite_file(parsed := parse_url(SecretStr(url)))):
        folder, file = config.absolute().parent, file.absolute()
        seen = file.relative_to(folder) if file.is_relative_to(folder) else file
        return parsed.set(database=seen.as_posix()).render_as_string()
    return url


def write_config(proposal: Proposal, path: Path, *, overwrite: bool) -> Settings:
    """Nothing is written unless it would load. Returns its settings, with any paths as they are written."""
    text = render_config(proposal, path)
    document = tomllib.loads(text)
    document["source"].setdefault("url", "")
    settings = validated(Settings, document, "the proposed settings")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("w" if overwrite else "x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise ConfigError(f"Cannot write {path}: {error.strerror}. Pass another --config.") from None
    return settings
