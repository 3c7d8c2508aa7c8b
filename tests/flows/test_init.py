import tomllib
from datetime import timedelta

import pandas as pd
import pytest
import sqlalchemy as sa

from pfnc_tasks.config import load_settings
from tests.support.cli import pfnc
from tests.support.project import ZONE, readings
from tests.support.sources import without_tls

FRAME = readings(days=2)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def store(frame, url="sqlite:///readings.db", table="readings"):
    frame.to_sql(table, sa.create_engine(url, poolclass=sa.NullPool), index=False)
    return url


def proposed(frame, *flags):
    """The settings that init writes, and what it says."""
    result = pfnc("init", store(frame), "--timezone", ZONE, *flags)
    assert result.code == 0, result.err
    return load_settings("pfnc.toml"), result.out


def kinds(settings):
    return {name: measure.kind for name, measure in settings.measures.items()}


def test_an_agencys_table_is_understood_and_passes_check(database_url, monkeypatch):
    database_url = without_tls(database_url)
    lanes = pd.concat([FRAME.assign(Lane=lane, Direction=way) for lane in (1, 2) for way in "NS"], ignore_index=True)
    table = pd.DataFrame(
        {
            "id": lanes.index,
            "created_at": lanes.timestamp + timedelta(minutes=61),
            "SiteID": lanes.station,
            "Direction": lanes.Direction,
            "Lane": lanes.Lane,
            "Date": lanes.timestamp.dt.date,
            "Time": lanes.timestamp.dt.time,
            "Volume": lanes.flow,
            "Avg Speed": lanes.speed,
            "speed_limit": 65,
            "temperature": lanes.speed / 3,
        }
    )
    store(table, database_url, "Counts")
    store(pd.DataFrame({"site": ["a"], "installed": [FRAME.timestamp[0]]}), database_url, "sites")
    result = pfnc("init", database_url, "--timezone", ZONE)
    assert result.code == 0, result.err
    monkeypatch.setenv("PFNC_SOURCE__URL", database_url)  # in case it has a password
    settings = load_settings("pfnc.toml")
    source = settings.source
    assert (source.table, source.detector, source.lane) == ("Counts", ("SiteID", "Direction"), "Lane")
    assert (source.timestamp, settings.interval) == (("Date", "Time"), timedelta(hours=1))
    assert kinds(settings) == {"Volume": "count", "Avg Speed": "speed"}
    assert "could also be in 'created_at'" in result.out
    assert "8 detectors with 16 lanes" in pfnc("check").out


@pytest.mark.parametrize("order", ["station", "timestamp"])
def test_the_order_of_a_large_table_hides_neither_lanes_nor_interval(order, monkeypatch):
    monkeypatch.setattr("pfnc_tasks.onboarding.init.inspection._SAMPLE_ROWS", 8)
    whole = readings(days=2, gaps=0)
    frame = pd.concat([whole.assign(lane=1), whole.assign(lane=2)]).sort_values([order, "lane"], kind="stable")
    settings, _ = proposed(frame)
    assert (settings.source.lane, settings.interval) == ("lane", timedelta(hours=1))


def test_a_plain_table_leaves_no_doubt():
    settings, out = proposed(FRAME)
    assert (settings.source.detector, kinds(settings)) == (("station",), {"flow": "count", "speed": "speed"})
    assert "Unsure" not in out


def test_epochs_are_told_from_large_identifiers():
    epochs = FRAME.timestamp.astype("datetime64[ms]").astype("int64")
    frame = pd.DataFrame({"link_id": 1_200_000_000 + FRAME.station.factorize()[0], "ts": epochs, "spd": FRAME.speed})
    source = proposed(frame)[0].source
    assert (source.detector, source.timestamp) == (("link_id",), ("ts",))


def test_fine_readings_get_a_cadence_and_longer_slots():
    settings, _ = proposed(readings(detectors="a", days=1, interval="30s"))
    assert (settings.interval, settings.source.cadence) == (timedelta(minutes=5), timedelta(seconds=30))


def test_a_longer_interval_gets_a_cadence():
    settings, out = proposed(FRAME, "--interval", "2h")
    assert (settings.interval, settings.source.cadence) == (timedelta(hours=2), timedelta(hours=1))
    assert "source.cadence is set" in out


def test_names_and_stamps_suggest_the_zone_and_the_end():
    frame = FRAME.assign(timestamp=FRAME.timestamp + timedelta(minutes=59)).rename(columns={"timestamp": "time_utc"})
    settings, out = proposed(frame)
    assert (settings.source.stamps, settings.source.timestamp_zone) == ("end", "UTC")
    assert "--stamps start" in out


@pytest.mark.parametrize(
    ("frame", "doubt"),
    [
        (FRAME.drop(columns="speed").rename(columns={"flow": "value"}), "Nothing says what 'value' measures"),
        (FRAME.assign(site=FRAME.station < "b"), "taken to be 'station', and not 'site'"),
        (FRAME.assign(flow=FRAME.flow.where(FRAME.index % 9 > 0, -1)), "set missing = [-1]"),
        (FRAME.assign(quality=FRAME.index % 2), "set source.where"),
        (pd.concat([FRAME.assign(x=1), FRAME.assign(x=2)]), "50% of rows share their detector and time"),
    ],
)
def test_what_is_ambiguous_is_said(frame, doubt):
    assert doubt in proposed(frame)[1]


def test_flags_override_each_guess():
    frame = FRAME.assign(a=FRAME.station, b=1, c=FRAME.timestamp, d=FRAME.flow)
    store(FRAME, table="other")
    flags = "--table readings --detector a --detector station --lane b --timestamp C --measure d=level --measure speed"
    settings, _ = proposed(frame, *flags.split(), "--interval", "2h", "--stamps", "end", "--timestamp-zone", "UTC")
    source = settings.source
    assert (source.detector, source.lane, source.timestamp) == (("a", "station"), "b", ("c",))
    assert (source.stamps, source.timestamp_zone, settings.interval) == ("end", "UTC", timedelta(hours=2))
    assert kinds(settings) == {"d": "level", "speed": "speed"}


@pytest.mark.parametrize(
    ("frame", "flags", "message"),
    [
        (FRAME, ["--table", "reading"], "Did you mean 'readings'"),
        (FRAME, ["--detector", "nope"], "no column 'nope'"),
        (FRAME, ["--timezone", "Los_Angeles"], "Did you mean 'America/Los_Angeles'"),
        (FRAME, ["--measure", "flow=volume"], "must be one of count"),
        (FRAME, ["--interval", "often"], "--interval: 'often' is not a duration"),
        (FRAME, ["--timestamp", "flow"], "not a time that can be filtered on"),
        (FRAME[:0], [], "is empty"),
        (FRAME[:1], [], "Give it with --interval"),
        (FRAME.drop(columns="station"), [], "Name it with --detector"),
        (FRAME.drop(columns="timestamp"), [], "Name the column with --timestamp"),
        (FRAME[["station", "timestamp"]], [], "Name one with --measure"),
    ],
)
def test_a_refusal_names_its_cause_and_writes_nothing(tmp_path, frame, flags, message):
    result = pfnc("init", store(frame), *flags)
    assert result.code == 1
    assert message in result.err
    assert not (tmp_path / "pfnc.toml").exists()


def test_it_does_not_choose_between_tables():
    store(FRAME, table="old")
    assert "Several tables may hold the readings: old, readings. Name one" in pfnc("init", store(FRAME)).err


def test_a_file_is_replaced_only_on_request(tmp_path):
    config = tmp_path / "pfnc.toml"
    config.write_text("mine")
    assert "--force" in pfnc("init", store(FRAME)).err
    assert config.read_text() == "mine"
    result = pfnc("init", "readings.db", "--force")
    assert tomllib.loads(config.read_text())["source"]["url"] == "sqlite:///readings.db"
    assert "this machine's time zone" in result.out


def test_the_database_is_found_from_a_file_in_another_folder():
    assert pfnc("init", store(FRAME), "--timezone", ZONE, "--config", "etc/pfnc.toml").code == 0
    assert pfnc("check", "--config", "etc/pfnc.toml").code == 0


def test_a_password_is_neither_written_nor_shown(postgres_url, tmp_path):
    url = sa.make_url(store(FRAME, postgres_url))
    url = url.set(password=url.password or "s3cret")
    result = pfnc("init", url.render_as_string(hide_password=False))
    assert "PFNC_SOURCE__URL" in result.out
    text = (tmp_path / "pfnc.toml").read_text()
    assert "url" not in tomllib.loads(text)["source"]
    assert f":{url.password}@" not in text + result.out + result.err
