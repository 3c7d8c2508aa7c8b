from datetime import timedelta
from pathlib import Path

import pandas as pd
import pytest
import sqlalchemy as sa

from pfnc_tasks.core.days import yesterday
from tests.support.project import ZONE, make_project, readings
from tests.support.sources import without_tls

FRAME = readings(days=3)
PEMS = Path(__file__).parents[3] / "shared" / "data" / "pems_orange.parquet"


def indexed(folder, frame=FRAME, **settings):
    project = make_project(folder, frame, **settings)
    project.execute("CREATE INDEX by_time ON readings (timestamp)")
    return project


def test_it_shows_coverage_and_wants_an_index_that_starts_with_time(tmp_path, database_url):
    database_url = without_tls(database_url)
    project = make_project(tmp_path, FRAME, url=database_url)
    project.execute("CREATE INDEX by_flow ON readings (flow, timestamp)")
    before = project.pfnc("check")
    assert before.code == 0
    assert "no index on time" in before.err
    assert "Days with rows: 2022-01-12 to 2022-01-14" in before.out
    assert f"{len(FRAME)} rows from 4 detectors" in before.out
    assert f"flow (count): {len(FRAME) / (4 * 72):.1%} of slots" in before.out
    project.execute("CREATE INDEX by_time ON readings (timestamp, flow)")
    assert project.pfnc("check") == (0, before.out.replace(", with 1 warning", ""), "")
    assert not project.warehouse.exists()


def in_utc(frame):
    return frame.assign(timestamp=frame.timestamp + timedelta(hours=8))


def stray(frame, *times):
    return pd.concat([frame, frame[: len(times)].assign(timestamp=pd.to_datetime(times))])


@pytest.mark.parametrize(
    ("frame", "source", "warning"),
    [
        (FRAME.assign(speed=FRAME.speed.where(FRAME.index % 9 > 0, 255)), {}, "'speed' is exactly 255"),
        (in_utc(FRAME), {}, 'set source.timestamp_zone = "UTC"'),
        (FRAME, {"timestamp_zone": "UTC"}, "suggests the wrong time zone. Check timezone and source.timestamp_zone"),
        (readings(days=2, interval="15min"), {}, 'every 15min, but interval is 1h. Set interval = "15min"'),
        (FRAME, {"cadence": "5min"}, "every 1h, but source.cadence is 5min"),
        (FRAME.assign(timestamp=FRAME.timestamp + timedelta(minutes=59)), {}, 'set stamps = "end"'),
        (pd.concat([FRAME, FRAME.assign(flow=FRAME.flow + 1)]), {}, "50.0% of rows are rejected as conflict"),
        (stray(FRAME, "1970-01-01", "2099-01-01"), {}, "stray timestamps on 1970-01-01, 2099-01-01"),
        (stray(FRAME, None), {}, "No day will read 1 row"),
        (FRAME.assign(speed=FRAME.speed * 2), {}, "100% of 'speed' is out of range"),
        (FRAME.assign(speed=None), {}, "'speed' has no usable reading"),
        (FRAME.assign(speed=FRAME.speed.astype(str).where(FRAME.index % 2 > 0, "61,5")), {}, "decimal commas"),
    ],
)
def test_each_likely_mistake_gets_one_warning(tmp_path, frame, source, warning):
    result = indexed(tmp_path, frame, source=source).pfnc("check")
    assert result.code == 0
    assert warning in result.err
    assert result.err.count("Warning:") == 1


def test_the_settings_that_it_suggests_end_the_warnings(tmp_path):
    frame = in_utc(readings(days=2, interval="15min"))
    frame.loc[::9, "speed"] = 255
    source = {"timestamp_zone": "UTC", "cadence": "15min"}
    assert indexed(tmp_path, frame, source=source, measures={"speed": {"missing": [255]}}).pfnc("check").err == ""


def test_every_part_that_would_stop_a_night_is_reported(tmp_path):
    (tmp_path / "overrides.csv").write_text("detector,start,end,action\na,2022-01-14,,forget\n")
    (tmp_path / "warehouse").write_text("a file")
    warehouse = {"database": "sqlite:///nowhere/clean.db", "table": "clean"}
    result = indexed(tmp_path, interval="5min", overrides="overrides.csv", warehouse=warehouse).pfnc("check")
    assert result.code == 1
    for cause in ("'forget' is none of", "come every 1h", "write to the warehouse", "Cannot create", "4 problems"):
        assert cause in result.err


def test_a_condition_that_leaves_no_row_is_an_error(tmp_path):
    result = indexed(tmp_path, source={"where": "flow < 0"}).pfnc("check")
    assert result.code == 1
    assert "no rows that match source.where" in result.err


def test_the_warehouse_database_is_tested_and_left_as_it_was(tmp_path, database_url):
    database_url = without_tls(database_url)
    engine = sa.create_engine(database_url, poolclass=sa.NullPool)
    FRAME[:1].to_sql("theirs", engine)
    project = indexed(tmp_path, warehouse={"database": database_url, "table": "clean"})
    assert "Warehouse database: table clean" in project.pfnc("check").out
    assert "is not pfnc's" in project.configure(warehouse={"table": "theirs"}).pfnc("check").err
    assert sa.inspect(engine).get_table_names() == ["theirs"]


def test_of_a_large_source_it_reads_only_the_last_day(tmp_path, monkeypatch):
    monkeypatch.setattr("pfnc_tasks.onboarding.check.sample._ENOUGH_ROWS", 50)
    assert "Read 2022-01-14: " in indexed(tmp_path).pfnc("check").out


def test_a_query_on_a_live_source_is_run_only_for_the_window(tmp_path):
    (tmp_path / "q.sql").write_text("SELECT * FROM readings WHERE timestamp >= :start AND timestamp < :end")
    last = yesterday(ZONE)
    project = indexed(
        tmp_path, pd.concat([FRAME, readings(days=1, last=last)]), source={"table": None, "query": "q.sql"}
    )
    assert f"Days with rows, of the last 8: {last}\n" in project.pfnc("check").out


@pytest.mark.skipif(not PEMS.exists(), reason="the real data is absent")
def test_real_readings_raise_no_warning(tmp_path):
    frame = pd.read_parquet(PEMS, filters=[("timestamp", ">=", pd.Timestamp("2022-01-28"))])
    frame = frame[frame.station.isin(frame.station.unique()[::4])]
    measures = {"speed": None, "speed_mph": {"kind": "speed", "max": 100}, "occupancy_pct": {"kind": "occupancy"}}
    project = indexed(tmp_path, frame, interval="5min", source={"where": "pct_observed = 100"}, measures=measures)
    result = project.pfnc("check")
    assert (result.code, result.err) == (0, "")
