import base64
import json
import re
import shlex
import zlib

import pytest

from pfnc_tasks.core.days import DAY
from pfnc_tasks.report.health.page import writing
from pfnc_tasks.warehouse.provenance import settings_hash
from tests.support.project import LAST_DAY, make_project, readings
from tests.support.published import ALL, Day


def data_of(path):
    return json.loads(re.search(r'id="data">(.*?)</script>', path.read_text())[1])


def test_a_night_writes_the_page_with_its_commands_and_history(tmp_path):
    name = '#7, "north"'
    frame = readings([name, "a", "b", "c"], gaps=0)
    frame.loc[(frame.station == name) & (frame.timestamp >= "2022-01-14 08:00"), "speed"] = 250
    project = make_project(tmp_path, frame, warehouse={"health_page": True})
    project.run()
    data = data_of(project.warehouse / "_health" / "index.html")
    assert (data["columns"]["detector_id"][0], data["columns"]["problem"][:2]) == (name, ["out_of_range", ""])
    (problem,) = json.loads(zlib.decompress(base64.b64decode(data["problems"])))
    assert shlex.split(problem["commands"]["exclude"])[2:8] == [
        name,
        "exclude",
        "--start",
        "2022-01-14",
        "--measure",
        "speed",
    ]
    assert (problem["hour"], problem["onset"], data["months"]["days"]) == ("08:00", 8, 8)


@pytest.mark.parametrize("status", ["imputed", "missing"])
def test_a_page_of_one_day_with_no_reading(project, status):
    Day(project, detectors=["a"]).mark(ALL, ALL, status, "gap").publish()
    assert project.pfnc("health", "--html", project.folder / "a.html").code == 0
    data = data_of(project.folder / "a.html")
    assert (data["degraded"], data["columns"]["scope"], data["columns"]["good_share"]) == ([0], ["feed"], [0])


def test_a_backfill_writes_the_page_once_and_its_failure_costs_no_day(project, monkeypatch):
    before, page = settings_hash(project.settings), project.warehouse / "_health" / "index.html"
    assert settings_hash(project.configure(warehouse={"health_page": True}).settings) == before
    result = project.backfill(LAST_DAY - DAY, LAST_DAY, "--fast")
    assert (result.out.count(str(page)), data_of(page)["days"]) == (1, 2)

    content = page.read_bytes()
    monkeypatch.setattr(writing, "document", lambda _: 1 / 0)
    assert "page of detector health was not written: division by zero" in project.run(LAST_DAY, "--force").err
    assert page.read_bytes() == content
