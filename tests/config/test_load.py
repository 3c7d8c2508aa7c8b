import re
from datetime import timedelta

import pytest

from pfnc_tasks import ConfigError
from pfnc_tasks.config import load_settings
from pfnc_tasks.warehouse.provenance import settings_hash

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
