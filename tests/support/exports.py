"""A folder to load files in, and what its table then holds."""

import io
from contextlib import redirect_stdout
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import sqlalchemy as sa

from pfnc_flows.cli.load import load
from pfnc_tasks.config import load_settings
from pfnc_tasks.errors import PfncError
from pfnc_tasks.ingest.database.engine import connect
from pfnc_tasks.ingest.files.hints import Hints
from tests.support.cli import Result, pfnc


@dataclass
class Loader:
    folder: Path
    zone: str = "Europe/Berlin"
    parsed: bool = True
    """Whether to go through the command line's parser, which takes longer than a small load."""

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
        arguments = (self.file(content, name), *flags, *zone)
        return pfnc("load", *arguments, "--config", self.config) if self.parsed else self._called(arguments)

    def _called(self, arguments):
        files, given, rest = [], {}, iter(arguments)
        for argument in rest:
            if isinstance(argument, Path):
                files.append(argument)
                continue
            name = argument[2:].replace("-", "_")
            value = getattr(Hints, name) is False or next(rest)
            given[name] = (*given.get(name, ()), value) if getattr(Hints, name) == () else value
        if "header_row" in given:
            given["header_row"] = int(given["header_row"])
        with redirect_stdout(io.StringIO()) as out:
            try:
                load(*files, hints=Hints(**given), config=self.config)
            except PfncError as error:
                return Result(1, out.getvalue(), str(error))
        return Result(0, out.getvalue(), "")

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

    def series(self):
        """By detector and measure: the values in order of time, without the empty ones."""
        settings, table = self.settings, self.table()
        keys = [*settings.source.detector, *filter(None, [settings.source.lane])]
        table = table.sort_values(settings.source.timestamp[0], kind="stable")
        return {
            ("/".join(key), name): rows[name].dropna().tolist()
            for key, rows in table.groupby(keys)
            for name in settings.measures
            if rows[name].notna().any()
        }

    def kinds(self):
        return {name: measure.kind for name, measure in self.settings.measures.items()}

    def times(self):
        return sorted(set(pd.to_datetime(self.table()[self.settings.source.timestamp[0]])))


def counts_at(times, seed, peak=300):
    """Poisson counts with a daily cycle."""
    hours = times.hour.to_numpy() + times.minute.to_numpy() / 60
    return np.random.default_rng(seed).poisson(peak * (0.05 + np.exp(-(((hours - 13) / 5) ** 2)))).tolist()


def speeds_at(times, seed):
    return np.random.default_rng(seed).normal(80, 5, len(times)).round(1).tolist()


def as_csv(*frames, title=""):
    """Each frame is a dict of columns. Their rows follow one another."""
    return title + pd.concat(map(pd.DataFrame, frames)).to_csv(index=False)
