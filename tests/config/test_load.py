import re
from datetime import date, timedelta

import pytest

from pfnc_tasks import ConfigError
from pfnc_tasks.config import load_settings
from pfnc_tasks.detectors.table_source import read_table
from pfnc_tasks.warehouse.provenance import settings_hash
from pfnc_tasks.warehouse.summaries import reading_key

HOLIDAYS = 'holidays = "DE-BE"', 'holidays = "de-Berlin"'
TOML = """timezone = "Europe/Berlin"
interval = "5min"

[source]
url = "sqlite:///readings.db"
table = "Zählstellen"
detector = "station"
timestamp = "timestamp"

[measures.flow]
kind = "count"

[warehouse]
url = "warehouse"
"""


def loaded(folder, text=TOML, encoding="utf-8"):
    (folder / "pfnc.toml").write_bytes(text.encode(encoding))
    return load_settings(folder / "pfnc.toml")


def test_relative_paths_are_relative_to_the_file(tmp_path):
    (tmp_path / "rows.sql").write_text("SELECT 1")
    settings = loaded(tmp_path, 'overrides = "o.csv"\n' + TOML.replace('table = "Zählstellen"', 'query = "rows.sql"'))

    assert settings.source.url.get_secret_value() == f"sqlite:///{tmp_path}/readings.db"
    assert settings.warehouse.url.get_secret_value() == f"{tmp_path}/warehouse"
    assert (settings.overrides, settings.source.query) == (tmp_path / "o.csv", "SELECT 1")
    assert (settings.interval, settings.window_days, settings.lookback_days) == (timedelta(minutes=5), 28, 3)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_means_the_same(tmp_path, encoding):
    assert loaded(tmp_path, TOML.replace("\n", "\r\n"), encoding) == loaded(tmp_path)


def test_the_environment_wins_and_its_password_stays_hidden(tmp_path, monkeypatch):
    monkeypatch.setenv("PFNC_SOURCE__URL", "postgresql://user:hunter2@127.0.0.1/db")
    settings = loaded(tmp_path)

    assert settings.source.url.get_secret_value().endswith("hunter2@127.0.0.1/db")
    assert settings.source.table == "Zählstellen"
    assert "hunter2" not in repr(settings) + settings.model_dump_json()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("detector =", "detectors =", "Unknown key 'source.detectors'. Did you mean 'detector'?"),
        ('kind = "count"', 'kind = "count"\nmaximum = 3', "Unknown key 'measures.flow.maximum'"),
        ('kind = "count"', 'kind = "volume"', "measures.flow.kind: Input should be 'count', 'speed'"),
        ('kind = "count"', 'kind = "count"\nmin = 5\nmax = 3', "minimum (5) must be below the maximum (3)"),
        ('url = "warehouse"', 'url = "warehouse"\nwindow_days = 7', "'window_days' belongs above the first table"),
        ('url = "warehouse"', 'url = "warehouse"\ntable = "t"', "database and table go together"),
        ('"5min"', '"7min"', "7min must divide a day evenly"),
        ('"5min"', "5", "5 is not a duration"),
        ('"5min"', '"30s"\nwindow_days = 300', "pass the limit of 200,000 slots"),
        ('table = "Zählstellen"', "", "set either table or query"),
        ('table = "Zählstellen"', 'query = "absent.sql"', "absent.sql: No such file"),
        ('timezone = "Europe/Berlin"', "", "timezone is required"),
        ("[source]", "[source", "is not valid TOML"),
    ],
)
def test_a_mistake_is_named(tmp_path, old, new, words):
    with pytest.raises(ConfigError, match=re.escape(words)):
        loaded(tmp_path, TOML.replace(old, new))


def test_another_encoding_is_refused_by_line(tmp_path):
    with pytest.raises(ConfigError, match=r"Line 6 of .* is not UTF-8"):
        loaded(tmp_path, encoding="cp1252")


def test_the_settings_hash_never_changes_between_releases(tmp_path):
    """A different hash would make every published day stale."""
    assert settings_hash(loaded(tmp_path)) == "12a86b98925fd16e3b68a80afca037b44c77c59e025bd6d52846b07faa9540a4"


@pytest.mark.parametrize(
    ("line", "days", "hashes"),
    [
        ("", 800, ("12a86b98925fd16e", "f9dbb7486c1f233b")),
        ("history_days = 365", 365, ("12a86b98925fd16e", "f9dbb7486c1f233b")),
        ("history_days = 800", 800, ("51d52a41fa00b6d6", "8a2503c800efa8b7")),
        ("history_days = 0", 0, ("331478b6f6a24459", "2fa52e8bb185f84a")),
        ("window_days = 366", 800, ("b23537b0faf67cca", "3f1dc2e69f9e01aa")),
    ],
)
def test_the_hashes_are_those_of_the_release_that_remembered_365_days(tmp_path, line, days, hashes):
    """The replacement lies between 365 and 800 days before the day."""
    (tmp_path / "d.csv").write_text(
        "detector,road,direction,position,start,replaces\nold,I5,N,1.5,2020-06-01,\nnew,,,,2020-12-01,old\nb,,S,,,\n"
    )
    settings = loaded(tmp_path, f'{line}\ndetectors = "d.csv"\n{TOML}')
    table_hash = read_table(settings).day_hash(date(2022, 1, 14), {"new"}, settings)
    assert (settings.history_days, (settings_hash(settings)[:16], table_hash[:16])) == (days, hashes)


def test_holidays_decide_the_result_but_not_the_history(tmp_path):
    none, berlin, spelled = (loaded(tmp_path, f"{line}\n{TOML}") for line in ("", *HOLIDAYS))
    assert settings_hash(none) != settings_hash(berlin) == settings_hash(spelled)
    assert reading_key(none) == reading_key(berlin)
    with pytest.raises(ConfigError, match=r"holidays: unknown country .Germny.. Did you mean .DE."):
        loaded(tmp_path, f'holidays = "Germny"\n{TOML}')
