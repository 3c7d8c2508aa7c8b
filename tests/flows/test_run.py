import json
import subprocess
import sys
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from pfnc_tasks.core.days import yesterday
from pfnc_tasks.pipeline import steps
from tests.support.cli import pfnc
from tests.support.project import DETECTORS, LAST_DAY, ZONE, make_project, readings

MIDNIGHT = pd.Timestamp(LAST_DAY)


def local(rows):
    return rows.timestamp.dt.tz_convert(ZONE).dt.tz_localize(None)


def test_the_output_has_the_contract_s_columns_rows_and_order(project):
    project.run()

    file = pq.ParquetFile(project.file())
    assert {field.name: str(field.type) for field in file.schema_arrow} == {
        "detector_id": "string",
        "timestamp": "timestamp[us, tz=UTC]",
        "measure": "string",
        "raw": "double",
        "value": "double",
        "status": "string",
        "reason": "string",
        **dict.fromkeys(["expected", "score", "lower", "upper"], "float"),
    }
    assert file.metadata.row_group(0).column(0).compression == "ZSTD"
    rows = project.output()
    hours = pd.date_range("2022-01-14 08:00", periods=24, freq="h", tz="UTC")
    wanted = [(name, measure, hour) for name in DETECTORS for measure in ("flow", "speed") for hour in hours]
    assert list(zip(rows.detector_id, rows.measure, rows.timestamp, strict=True)) == wanted


def test_raw_holds_every_reading_and_estimates_fill_the_rest(tmp_path):
    frame = readings(gaps=0.1)
    frame.loc[frame.index[-3], "speed"] = 250
    project = make_project(tmp_path, frame)
    project.run()

    rows = project.output()
    source = frame[frame.timestamp >= MIDNIGHT].melt(["station", "timestamp"]).to_numpy().tolist()
    given = rows[rows.raw.notna()]
    assert sorted(map(list, zip(given.detector_id, local(given), given.measure, given.raw, strict=True))) == sorted(
        source
    )
    observed, estimated = rows[rows.status == "observed"], rows[rows.status != "observed"]
    assert (observed.value == observed.raw).all()
    assert observed.lower.isna().all()
    assert set(rows[rows.raw.isna()].status + rows[rows.raw.isna()].reason) == {"imputedgap"}
    assert ((estimated.lower <= estimated.value) & (estimated.value <= estimated.upper)).all()
    assert rows.expected.notna().all()
    fault = rows[rows.raw == 250].iloc[0]
    assert (fault.status, fault.reason) == ("corrected", "out_of_range")
    assert 50 < fault.value < 80


def test_flagging_reports_a_fault_and_keeps_its_value(tmp_path):
    frame = readings()
    frame.loc[frame.index[-3], "speed"] = 250
    project = make_project(tmp_path, frame, on_fault="flag")
    project.run()

    fault = project.output().query("raw == 250").iloc[0]
    assert (fault.value, fault.status, fault.reason) == (250, "observed", "out_of_range")
    assert fault.score > 3


def test_a_second_run_changes_nothing_and_a_forced_one_gives_the_same_bytes(project):
    project.run()
    content, written = project.file().read_bytes(), project.file().stat().st_mtime_ns

    assert project.run().out == f"Already current: {LAST_DAY}.\n"
    assert project.file().stat().st_mtime_ns == written
    project.run(LAST_DAY, "--force")
    assert project.file().stat().st_mtime_ns != written
    assert project.file().read_bytes() == content
    files = [path for path in project.warehouse.rglob("*") if path.is_file() and path.suffix != ".summary"]
    assert files == [project.file()]


def test_the_footer_accounts_for_every_row(tmp_path):
    frame = readings(gaps=0)
    last = frame.tail(1)
    extra = [
        last,
        last.assign(flow=1.0),
        last.assign(station=None),
        last.assign(station="d", flow=np.nan, speed=np.nan),
    ]
    project = make_project(tmp_path, pd.concat([frame, *extra]))
    project.run()

    footer = json.loads(pq.read_metadata(project.file()).metadata[b"pfnc"])
    assert (footer["format_version"], footer["window_start"], footer["window_end"]) == (1, "2022-01-07", "2022-01-14")
    rows = footer["rows"]
    assert (rows["read"], rows["used"], rows["merged"]) == (100, 96, {"duplicate": 1})
    assert rows["rejected"] == {"conflict": 1, "no_detector": 1, "no_value": 1}
    assert footer["measures"]["flow"]["iterations"] > 0


def test_later_rows_play_no_part(tmp_path):
    frame, day = readings(days=10), LAST_DAY - timedelta(2)
    projects = make_project(tmp_path / "a", frame), make_project(tmp_path / "b", frame[frame.timestamp.dt.date <= day])
    for project in projects:
        project.run(day)
    assert projects[0].file(day).read_bytes() == projects[1].file(day).read_bytes()


@pytest.mark.parametrize(("day", "hours"), [(date(2022, 3, 13), 23), (date(2022, 11, 6), 25)])
def test_a_clock_change_gives_a_row_for_each_hour_that_passed(tmp_path, day, hours):
    frame = readings(last=day, gaps=0)
    project = make_project(tmp_path, frame)
    project.run(day)

    rows = project.output().query("detector_id == 'a' and measure == 'flow'")
    assert rows.timestamp.diff().dropna().eq(pd.Timedelta("1h")).all()
    assert rows.raw.tolist() == frame[frame.station == "a"].flow.tolist()[-hours:]
    assert len(rows) == hours


def test_any_text_can_name_a_detector(tmp_path):
    names = ("<script>", "a|b", "../x", "'; --", "道路 1")
    project = make_project(tmp_path / "project", readings(names))
    project.run()

    assert set(project.output().detector_id) == set(names)
    assert {path.name for path in tmp_path.rglob("*") if path.is_file() and path.suffix != ".summary"} == {
        "pfnc.toml",
        "readings.db",
        "readings.parquet",
    }


def test_groups_are_solved_apart(tmp_path):
    frame = readings(tuple("abcdef"))
    frame["district"] = frame.station.isin(list("ace")).map({True: "north", False: "south"})
    together = make_project(tmp_path / "both", frame, source={"group": "district"})
    alone = make_project(tmp_path / "north", frame[frame.district == "north"])
    together.run()
    alone.run()

    assert together.provenance().groups == 2
    rows = together.output()
    assert rows.detector_id.is_monotonic_increasing
    pd.testing.assert_frame_equal(rows[rows.detector_id.isin(list("ace"))].reset_index(drop=True), alone.output())


def test_the_number_of_workers_changes_nothing(tmp_path):
    files = []
    for workers in (1, 3):
        project = make_project(
            tmp_path / str(workers), readings(tuple("abcdefg")), group_size=3, compute={"workers": workers}
        )
        project.run()
        files.append(project.file().read_bytes())
    assert project.provenance().groups == 3
    assert files[0] == files[1]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"source": {"url": "sqlite:///other.db"}}, "no SQLite database at"),
        ({"source": {"url": "Not a URL"}}, "URL is malformed"),
        ({"source": {"table": "reading"}}, "no table 'reading'. Did you mean 'readings'?"),
        ({"source": {"detector": "statoin"}}, "no column 'statoin'. Did you mean 'station'?"),
        ({"measures": {"volume": {"kind": "count"}}}, "no column 'volume'"),
        ({"timezone": "America/Los_Angelos"}, "Did you mean 'America/Los_Angeles'?"),
        ({"window_day": 3}, "Unknown key 'window_day'. Did you mean 'window_days'?"),
        ({"warehouse": {"url": "pfnc.toml/below"}}, "Could not write to the warehouse"),
        ({"overrides": "absent.csv"}, "absent.csv"),
        ({"interval": "5min"}, "come every 1h"),
    ],
)
def test_a_mistake_is_named_before_any_solving(project, monkeypatch, changes, words):
    monkeypatch.setattr(steps, "clean_group", lambda *arguments: pytest.fail("it started to solve"))
    result = project.configure(**changes).pfnc("run", "--date", LAST_DAY)

    assert result.code == 1
    assert words in result.err
    assert len(result.err.splitlines()) == 1
    assert {path.name for path in project.folder.iterdir()} == {"pfnc.toml", "readings.db"}


def test_a_day_that_is_not_over_is_refused(project):
    result = project.pfnc("run", "--date", yesterday(ZONE) + timedelta(1))
    assert result.code == 1
    assert "is not over yet in America/Los_Angeles" in result.err


def test_a_malformed_date_is_named(project):
    result = project.pfnc("run", "--date", "14/01/2022")
    assert result.code == 2
    assert "14/01/2022" in result.err


@pytest.mark.parametrize(
    ("code", "heavy"),
    [
        ("exit_status(['--help']); exit_status(['run', '--help'])", "prefect numpy"),
        ("assert exit_status(['run', '--config', 'absent.toml']) == 1", "prefect numpy"),
        ("from pfnc_tasks import recover", "prefect sqlalchemy"),
    ],
)
def test_only_what_is_needed_is_imported(code, heavy):
    script = f"import sys; from pfnc_flows.cli import exit_status; {code}; print({heavy.split()} & sys.modules.keys())"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout.splitlines()[-1] == "set()"


def test_text_that_is_no_number_is_warned_of(project):
    project.execute(f"UPDATE readings SET flow = '1,234' WHERE station = 'a' AND timestamp LIKE '{LAST_DAY} 08%'")
    assert "Text that is no number was taken for a gap: 1 value of flow." in project.run().err


@pytest.mark.parametrize("command", ["init", "load"])
def test_two_configurations_in_one_folder_share_nothing(tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    for name in ("north", "south"):
        frame = readings([name], days=2)
        frame.to_csv(f"{name}.load", index=False)
        frame.to_sql("readings", f"sqlite:///{name}.init", index=False)
        assert pfnc(command, f"{name}.{command}", "--timezone", ZONE, "--config", f"{name}.toml").code == 0
        assert pfnc("run", "--date", LAST_DAY, "--config", f"{name}.toml").code == 0
    for name in ("north", "south"):
        assert set(pd.read_parquet(f"{name}-warehouse/readings").detector_id) == {name}
