from datetime import timedelta

import pandas as pd
import pytest
import sqlalchemy as sa

from pfnc_tasks import TransientError
from pfnc_tasks.warehouse import mirror
from tests.support.project import LAST_DAY, make_project, readings

START = LAST_DAY - timedelta(1)
NAMES = ("a", "A", "'; --", 'x,"y"\n道')
TABLE = 'Clean; "readings'
KEY = ["detector_id", "measure", "timestamp"]


@pytest.fixture
def mirrored(tmp_path, database_url):
    warehouse = {"database": database_url, "table": TABLE}
    return make_project(tmp_path / "project", readings(NAMES, days=2), warehouse=warehouse, compute={"retries": 0})


def copy_of(project):
    with sa.create_engine(project.document["warehouse"]["database"], poolclass=sa.NullPool).connect() as connection:
        return tidy(pd.read_sql_table(TABLE, connection))


def tidy(rows):
    rows = rows.assign(timestamp=pd.to_datetime(rows.timestamp, utc=True).dt.as_unit("us"))
    rows = rows.assign(reason=rows.reason.fillna("").astype(str), date=rows.date.astype(str))
    return rows.sort_values(KEY).reset_index(drop=True)


def assert_in_step(project):
    copy, published = copy_of(project), tidy(project.output())
    pd.testing.assert_frame_equal(copy, published, check_dtype=False, rtol=1e-5)
    pd.testing.assert_frame_equal(copy[["raw", "value"]], published[["raw", "value"]], check_exact=True)


def test_a_failed_copy_leaves_the_old_day_and_the_next_run_completes_it(mirrored, monkeypatch):
    assert mirrored.backfill(START).code == 0
    assert_in_step(mirrored)
    old = copy_of(mirrored)
    mirrored.execute(f"UPDATE readings SET flow = flow + 1 WHERE timestamp >= '{LAST_DAY}'")
    insert = mirror._insert

    def dropped(connection, table, batch):
        insert(connection, table, batch[:10])
        raise TransientError("The connection dropped.")

    with monkeypatch.context() as patch:
        patch.setattr(mirror, "_insert", dropped)
        assert mirrored.pfnc("run", "--date", LAST_DAY).code == 1
    pd.testing.assert_frame_equal(copy_of(mirrored), old)

    assert "Already current" in mirrored.run().out
    assert_in_step(mirrored)
    assert mirror.mirror(mirrored.settings) == []


def test_a_dropped_table_is_filled_again(mirrored, database_url):
    mirrored.run()
    sa.Table(TABLE, sa.MetaData()).drop(sa.create_engine(database_url, poolclass=sa.NullPool))
    mirrored.run()
    assert_in_step(mirrored)


def test_a_table_that_is_not_pfnc_s_is_left_alone(project):
    project.configure(warehouse={"database": project.document["source"]["url"], "table": "readings"})
    result = project.pfnc("run", "--date", LAST_DAY)

    assert result.code == 1
    assert "is not pfnc's" in result.err
    assert len(pd.read_sql_table("readings", project.engine)) == len(readings())


def test_a_second_configuration_is_refused_the_table_but_a_moved_warehouse_is_not(mirrored, tmp_path):
    mirrored.run()
    other = make_project(tmp_path / "other", readings(["z"], days=2), warehouse=mirrored.document["warehouse"])
    result = other.pfnc("run", "--date", LAST_DAY)

    assert result.code == 1
    assert "holds the days of another warehouse" in result.err
    assert other.days() == [LAST_DAY]
    assert_in_step(mirrored)
    mirrored.warehouse.rename(mirrored.folder / "moved")
    mirrored.configure(warehouse={"url": "moved"}).run(START)
    assert_in_step(mirrored)
