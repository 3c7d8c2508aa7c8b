"""formats/N holds a day as format version N wrote it. Never rewrite one: add a folder for each new version."""

import json
import shutil
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from pfnc_tasks.warehouse.provenance import FORMAT_VERSION
from pfnc_tasks.warehouse.schema import SCHEMA
from tests.support.project import LAST_DAY, make_project

FORMATS = Path(__file__).with_name("formats")


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_day_of_each_version_opens_whole_and_is_still_current(tmp_path, version):
    stored = FORMATS / str(version) / "readings.parquet"
    table = pq.read_table(stored)
    cells = table.to_pandas().pivot(index=["detector_id", "timestamp"], columns="measure", values="raw")
    source = cells.dropna(how="all").rename_axis(["station", "timestamp"]).reset_index()
    project = make_project(tmp_path, source.assign(timestamp=source.timestamp.map(lambda time: time.isoformat())))
    project.file().parent.mkdir(parents=True)
    shutil.copy(stored, project.file())

    assert table.select(SCHEMA.names).schema == SCHEMA
    assert project.provenance().rows.read == len(source)
    assert project.run().out == f"Already current: {LAST_DAY}.\n"


def test_a_later_version_is_not_overwritten(project):
    project.run()
    table = pq.read_table(project.file(), partitioning=None)
    pq.write_table(table.replace_schema_metadata({"pfnc": json.dumps({"format_version": 999})}), project.file())

    assert "written by a later version" in project.pfnc("run", "--date", LAST_DAY, "--force").err
