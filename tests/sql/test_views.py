"""The views over real warehouses. Each figure is worked out by hand, or with pandas from the source's rows."""

import tomllib
from contextlib import contextmanager
from datetime import date, timedelta
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from pfnc_tasks.core.reasons import FAULTS
from pfnc_tasks.warehouse.mirror import mirror
from pfnc_tasks.warehouse.schema import SCHEMA
from tests.support.project import LAST_DAY, ZONE, make_project, readings
from tests.support.published import ALL, Day

ROOT = Path(__file__).parents[2]
VIEWS = ROOT / "sql" / "views"
GAP = {"raw": None, "status": "imputed", "reason": "gap"}
MISSING = {"raw": None, "value": None, "status": "missing", "reason": "gap"}
NO_VEHICLE = {"raw": None, "status": "imputed"}
pytestmark = pytest.mark.parametrize("engine", ["duckdb", "postgresql"])


@pytest.fixture
def project(engine, request, tmp_path):
    project = make_project(tmp_path, readings(interval="30min"), interval="30min")
    if engine == "postgresql":
        project.configure(warehouse={"database": request.getfixturevalue("postgres_url"), "table": "cleaned_readings"})
    return project


@contextmanager
def connected(project):
    if database := project.document["warehouse"].get("database"):
        import psycopg

        with psycopg.connect(database.replace("+psycopg", "")) as connection:
            yield connection
    else:
        with duckdb.connect(config={"threads": 1, "autoinstall_known_extensions": False}) as connection:
            yield connection


@pytest.fixture
def view(engine, project):
    """Edits the first file as a user would, runs both, and gives a view's rows in order."""

    def rows(name, **edits):
        first = (VIEWS / f"{engine}.sql").read_text().replace("'warehouse/", f"'{project.warehouse}/")
        for setting, value in edits.items():
            first = first.replace(f"'{ZONE if setting == 'timezone' else setting}' AS", f"'{value}' AS")
        with connected(project) as connection:
            connection.execute("SET TimeZone = 'Asia/Kathmandu'")  # the session's zone must change nothing
            for script in (first, (VIEWS / "views.sql").read_text()):
                connection.execute(script)
            if engine == "duckdb":
                frame = connection.view(name).to_arrow_table().to_pandas()
            else:
                result = connection.execute(f"SELECT * FROM {name}")
                frame = pd.DataFrame(result.fetchall(), columns=[column.name for column in result.description])
        order = [column for column in ("detector_id", "date", "measure", "timestamp") if column in frame]
        return frame.sort_values(order, ignore_index=True)

    return rows


def publish(project, detectors, day=LAST_DAY, zone=ZONE):
    """Half-hourly cells from local midnight, by detector and measure. A bare number is a good reading."""
    start, rows = pd.Timestamp(day, tz=zone), []
    for detector, measures in detectors.items():
        for measure, cells in measures.items():
            for slot, cell in enumerate(cells):
                value, changes = cell if isinstance(cell, tuple) else (cell, {})
                key = {"detector_id": detector, "timestamp": start + slot * timedelta(minutes=30), "measure": measure}
                rows.append(key | {"raw": value, "value": value, "status": "observed"} | changes)
    project.file(day).parent.mkdir(parents=True)
    pq.write_table(pa.Table.from_pylist(rows, SCHEMA), project.file(day))
    mirror(project.settings)


def check(frame, **columns):
    for name, expected in columns.items():
        np.testing.assert_allclose(frame[name].astype(float), np.array(expected, float), rtol=1e-12, err_msg=name)


def test_each_day_has_its_edition(project, view):
    assert project.backfill(LAST_DAY - timedelta(1), LAST_DAY - timedelta(1), "--final").code == 0
    Day(project).publish()
    mirror(project.settings)
    assert view("editions")[["edition", "last_seen"]].values.tolist() == [
        ["final", LAST_DAY],
        ["provisional", LAST_DAY],
    ]


def test_a_real_run_agrees_with_its_source(project, view):
    source = readings(interval="30min").set_index(["station", "timestamp"])
    project.run()
    wide = view("readings_wide").set_index(["detector_id", "local_time"])
    assert len(wide) == 4 * 48
    assert wide.occupancy.isna().all()
    given = wide.index.isin(source.index)
    assert set(wide.flow_status[~given]) == {"imputed"}
    for measure in ("flow", "speed"):
        good = wide[wide[f"{measure}_status"] == "observed"]
        assert len(good) > 150
        assert good[measure].tolist() == source[measure][good.index].tolist()
    values = project.output().pivot(index=["detector_id", "timestamp"], columns="measure", values="value")
    days = [day for _, day in values.groupby("detector_id")]
    check(
        view("daily_totals"),
        flow=[day.flow.sum() for day in days],
        speed=[np.average(day.speed, weights=day.flow) for day in days],
        imputed_share=(~given).reshape(4, 48).mean(axis=1),
    )


def test_totals_weight_speeds_by_flow_and_give_the_share_estimated(project, view):
    spike = {"raw": 900, "status": "corrected", "reason": "spike"}
    cells = {
        "volume": [10, 30, (20, GAP), (40, spike), 0, 0],
        "mph": [70, 30, (60, GAP), 45, (65, NO_VEHICLE), 0],
        "occ": [1, 5, 2, 4, 0, 0],
        "temperature": [(9, GAP)] * 6,
    }
    publish(project, {"007": cells})
    names = {"flow": "volume", "speed": "mph", "occupancy": "occ"}
    hourly, daily = view("hourly_totals", **names), view("daily_totals", **names)
    assert hourly.detector_id.tolist() == ["007"] * 3
    check(hourly, flow=[40, 60, 0], speed=[40, 50, None], occupancy=[3, 3, 0], partial_flow=[None] * 3)
    check(hourly, imputed_share=[0, 2 / 6, 0], corrected_share=[0, 1 / 6, 0], missing_share=[0, 0, 0])
    check(daily, flow=[100], speed=[46], occupancy=[2], imputed_share=[2 / 17], corrected_share=[1 / 17])


def test_missing_cells_do_not_pass_as_low_totals(project, view):
    lost, nothing_to_measure = (None, MISSING), (None, MISSING | {"reason": None})
    detectors = {
        "a": {"flow": [10, 30, 20, lost], "speed": [70, 30, 60, 60], "occupancy": [1, 3, lost, 2]},
        "b": {"flow": [0, 30, 20, 20], "speed": [nothing_to_measure, 50, lost, 60]},
        "c": {"flow": [lost] * 4, "speed": [lost] * 4},
    }
    publish(project, detectors)
    check(
        view("hourly_totals"),
        flow=[40, None, 30, 40, None, None],
        partial_flow=[None, 20, None, None, None, None],
        speed=[40, None, 50, None, None, None],
        occupancy=[2, None, None, None, None, None],
        missing_share=[0, 2 / 6, 0, 1 / 4, 1, 1],
    )
    check(
        view("daily_totals"),
        flow=[None, 70, None],
        partial_flow=[60, None, None],
        speed=[None] * 3,
        occupancy=[None] * 3,
        missing_share=[2 / 12, 1 / 7, 1],
    )


def test_without_flow_speed_is_a_plain_mean(project, view):
    publish(project, {"a": {"speed": [70, 30, 60, 60]}})
    check(view("hourly_totals"), speed=[50, 60], flow=[None, None])
    check(view("daily_totals"), speed=[55], flow=[None])


@pytest.mark.parametrize(
    ("zone", "day", "hours", "slots"),
    [
        (ZONE, date(2022, 3, 13), [0, 1, *range(3, 24)], [2] * 23),
        (ZONE, date(2022, 11, 6), [0, 1, *range(1, 24)], [2] * 25),
        ("Asia/Kolkata", LAST_DAY, list(range(24)), [2] * 24),
        ("Australia/Lord_Howe", date(2022, 4, 3), [0, 1, *range(1, 24)], [2, 2, 1] + [2] * 22),
    ],
)
def test_hours_follow_the_local_clock(project, view, zone, day, hours, slots):
    publish(project, {"a": {"flow": range(sum(slots))}}, day, zone)
    hourly, daily = view("hourly_totals", timezone=zone), view("daily_totals", timezone=zone)
    firsts = np.cumsum([0, *slots[:-1]])
    assert hourly.local_hour.tolist() == [pd.Timestamp(day) + timedelta(hours=hour) for hour in hours]
    assert list(hourly.timestamp) == list(pd.Timestamp(day, tz=zone) + pd.to_timedelta(firsts * 30, "min"))
    check(hourly, slots=slots, flow=np.add.reduceat(np.arange(sum(slots)), firsts))
    assert daily.date.tolist() == [day]
    check(daily, slots=[sum(slots)], flow=[sum(range(sum(slots)))])


def test_health_counts_what_the_detector_should_have_reported(project, view):
    faults = [(5, {"raw": 9, "status": "corrected", "reason": fault.name.lower()}) for fault in FAULTS]
    flagged, jam = (5, {"reason": "stuck"}), (5, {"reason": "event"})
    excluded = (5, {"status": "corrected", "reason": "manual"})
    detectors = {
        "broken": {"flow": [5, jam, flagged, excluded, (5, GAP), (None, MISSING), *faults]},
        "closed": {"speed": [(60, NO_VEHICLE)] * 4},
        "quiet": {"flow": [0, 0, 0, 2], "speed": [(60, NO_VEHICLE), (60, NO_VEHICLE), 0, 58]},
    }
    publish(project, detectors)
    health = view("detector_health")
    due = 6 + len(FAULTS)
    check(health, due=[due, 0, 4, 2], good=[2, 0, 4, 2], good_share=[2 / due, None, 1, 1], gaps=[2, 0, 0, 0])
    check(health, faults=[1 + len(FAULTS), 0, 0, 0], manual=[1, 0, 0, 0], events=[1, 0, 0, 0])
    check(health[:1], out_of_range=[1], spike=[1], stuck=[2], zeros=[1], gain=[1], inconsistent=[1])
    check(health[:1], replaced=[len(FAULTS)], doubted=[1], unmeasured=[0])
    corrected = view("detector_reasons").query("status == 'corrected'").set_index("reason").slots
    assert corrected.to_dict() == {"manual": 1} | {fault.name.lower(): 1 for fault in FAULTS}


def test_doubted_readings_and_unmeasured_places_are_counted_apart(project, view):
    doubted, unmeasured = (5, {"reason": "gain"}), (5, GAP | {"reason": "unmeasured"})
    publish(project, {"a": {"flow": [5, doubted, (5, {"reason": "event"}), 5]}, "b": {"flow": [unmeasured] * 4}})
    check(view("hourly_totals"), doubted_share=[0.5, 0, 0, 0])
    check(view("daily_totals"), doubted_share=[0.25, 0])
    check(view("detector_health"), doubted=[1, 0], replaced=[0, 0], faults=[1, 0], unmeasured=[0, 4])


def test_detectors_with_no_usable_reading_rank_worst(project, view):
    Day(project).publish(filtered_out=["repaired"])
    mirror(project.settings)
    day = Day(project, detectors=["a", "dark", "unmeasured"]).gap("a", slice(12))
    day.mark("dark", ALL, "missing", "gap").mark("unmeasured", ALL, "imputed", "unmeasured").publish(filtered_out=["b"])
    mirror(project.settings)
    health = view("detector_health").query("measure == 'speed'")
    assert health.detector_id.tolist() == ["a", "b", "dark", "unmeasured"]
    assert set(health.date) == {LAST_DAY}
    check(health, due=[48] * 4, gaps=[12, 48, 48, 48], good_share=[0.75, 0, 0, 0])
    check(view("detector_reasons").query("detector_id == 'b'"), slots=[48, 48])


def test_the_example_configuration_needs_no_edit(engine):
    example = tomllib.loads((ROOT / "deployments" / "pfnc.toml").read_text())
    first = (VIEWS / f"{engine}.sql").read_text()
    for name in (example["timezone"], *example["measures"]):
        assert f"'{name}' AS" in first
