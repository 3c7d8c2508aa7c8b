"""A folder to load files in, and what its table then holds."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import sqlalchemy as sa

from pfnc_tasks.config import load_settings
from pfnc_tasks.source.engine import connect
from tests.support.cli import pfnc


@dataclass
class Loader:
    folder: Path
    zone: str = "Europe/Berlin"

    @property
    def config(self):
        return self.folder / "pfnc.toml"

    @property
    def settings(self):
        return load_settings(self.config)

    def file(self, content, name="export.csv"):
        """`content` is bytes, text, or lines. A path stays as it is."""
        if isinstance(content, Path):
            return content
        text = "\n".join([*content, ""]) if isinstance(content, list) else content
        path = self.folder / name
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return path

    def attempt(self, content, *flags, name="export.csv"):
        zone = () if "--timezone" in flags else ("--timezone", self.zone)
        return pfnc("load", self.file(content, name), *flags, *zone, "--config", self.config)

    def load(self, content, *flags, name="export.csv"):
        result = self.attempt(content, *flags, name=name)
        assert result.code == 0, result.err
        return result.out

    def refusal(self, content, *flags, name="export.csv"):
        result = self.attempt(content, *flags, name=name)
        assert result.code == 1, result.out
        return result.err

    def table(self):
        source = self.settings.source
        with connect(source.url) as connection:
            return pd.read_sql(sa.text(f"SELECT * FROM {source.table}"), connection)

    def rows(self):
        """Each row as a tuple, in the table's order, with times as text."""
        table, time = self.table(), self.settings.source.timestamp[0]
        table[time] = table[time].astype(str)
        return list(table.astype(object).where(table.notna(), None).itertuples(index=False, name=None))
