"""What `init`, `load` and `check` say and write of sites and holidays."""

import pandas as pd
import pytest

from pfnc_tasks.config import load_settings
from pfnc_tasks.detectors.table_source import read_table
from pfnc_tasks.onboarding.check import sample
from tests.support.cli import pfnc
from tests.support.project import LAST_DAY, ZONE, make_project, readings

TABLE = "detector,site,sum_of\n001,001,002 + 003\n002,001,\n003,001,\n007/N,007,\n007/S,007,\n"


@pytest.fixture
def frame():
    rows = readings(["002", "003", "007/N", "007/S", "008"], days=3, gaps=0)
    parts = rows[rows.station < "004"].groupby("timestamp", as_index=False).agg({"flow": "sum", "speed": "mean"})
    return pd.concat([rows, parts.assign(station="001")], ignore_index=True)


@pytest.fixture
def project(tmp_path, frame):
    return make_project(tmp_path, frame)


def test_check_shows_the_evidence_and_writes_nothing_unasked(project):
    before, result = set(project.folder.iterdir()), project.pfnc("check")
    assert "5 of 6 detectors on 2022-01-12 to 2022-01-14 seem to share 2 sites" in result.out
    assert "001 = 002 + 003 in 72 of 72 slots" in result.out
    assert "ids that differ only in a direction, lane or channel ('/N', '/S')" in result.out
    assert (result.code, set(project.folder.iterdir())) == (0, before)


def test_a_written_table_is_used_only_once_it_is_named(project):
    result = project.pfnc("check", "--write-sites", project.folder / "sites.csv")
    assert 'set detectors = "sites.csv"' in result.out
    assert ((project.folder / "sites.csv").read_text(), project.settings.detectors.file) == (TABLE, None)

    assert "Sites:" not in project.configure(detectors="sites.csv").pfnc("check").out
    again = project.pfnc("check", "--write-sites", project.folder / "more.csv")
    assert (again.code, "has a column 'site' already" in again.err) == (1, True)


def test_a_user_s_table_is_left_alone_and_the_new_one_has_all_of_it(project):
    own = project.folder / "own.csv"
    text = "Detector;Owner;position;start;replaces\n# loops\nold;A, B;1,5\n007/N;;;2022-01-05;old\n008;C\n"
    own.write_text(text)
    before = read_table(project.configure(detectors="own.csv").settings)
    refused = project.pfnc("check", "--write-sites", own)
    assert (refused.code, "exists, and was left alone" in refused.err) == (1, True)

    assert project.pfnc("check", "--write-sites", project.folder / "new.csv").code == 0

    assert own.read_text() == text
    assert (project.folder / "new.csv").read_text().splitlines()[:6] == [
        "detector,owner,position,start,replaces,site,sum_of",
        "# loops",
        'old,"A, B","1,5",,,007,',
        "007/N,,,2022-01-05,old,007,",
        "008,C,,,,,",
        "001,,,,,001,002 + 003",
    ]
    after = read_table(project.configure(detectors="new.csv").settings)
    assert after.stay("007/N", LAST_DAY).place.position == before.stay("007/N", LAST_DAY).place.position == 1.5


@pytest.mark.parametrize(("name", "words"), [("sites.xlsx", "must end in .csv"), ("no/sites.csv", "Cannot write")])
def test_a_file_that_cannot_be_written_is_refused(project, name, words):
    result = project.pfnc("check", "--write-sites", project.folder / name)
    assert (result.code, words in result.err) == (1, True)


def test_with_nothing_to_propose_no_file_is_written(tmp_path):
    result = make_project(tmp_path, readings(days=2)).pfnc("check", "--write-sites", tmp_path / "sites.csv")
    assert (result.code, "was not written" in result.out, (tmp_path / "sites.csv").exists()) == (0, True, False)


@pytest.mark.parametrize("command", ["init", "load"])
def test_init_and_load_propose_sites_and_holidays(project, frame, command):
    frame.to_csv(project.folder / "export.csv", index=False)
    given = project.folder / {"init": "readings.db", "load": "export.csv"}[command]
    config, file = project.folder / "new.toml", project.folder / "sites.csv"
    result = pfnc(command, given, "--timezone", ZONE, "--config", config, "--write-sites", file)

    assert (result.code, file.read_text()) == (0, TABLE)
    assert f'holidays = "US" is taken from the time zone {ZONE}. Its regions have holidays of their own' in result.out
    assert (load_settings(config).holidays, load_settings(config).detectors.file) == ("US", None)


def test_only_the_first_load_proposes_unasked(tmp_path, frame):
    frame.to_csv(tmp_path / "export.csv", index=False)
    arguments = "load", tmp_path / "export.csv", "--timezone", "UTC", "--config", tmp_path / "pfnc.toml"
    first, second = pfnc(*arguments), pfnc(*arguments)

    assert ("Sites:" in first.out, "Sites:" in second.out) == (True, False)
    assert ("No country is known for UTC" in first.out, load_settings(tmp_path / "pfnc.toml").holidays) == (True, None)
    assert "does not go with" in pfnc(*arguments, "--dry-run", "--write-sites", tmp_path / "sites.csv").err


def test_init_does_not_scan_a_large_table_with_no_index(project, monkeypatch):
    monkeypatch.setattr(sample, "_QUICKLY_SCANNED_ROWS", 100)
    result = pfnc("init", project.folder / "readings.db", "--timezone", ZONE, "--config", project.folder / "new.toml")
    assert "left for `pfnc check`" in result.out
