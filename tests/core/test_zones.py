import os
from datetime import date
from importlib import resources

import pandas as pd
import pytest

from tests.support.cli import pfnc_process
from tests.support.project import make_project, readings

DAY = date(2024, 6, 3)


@pytest.mark.parametrize(("version", "midnight"), [("2023c", "2024-06-02 19:00Z"), ("2999a", "2024-06-02 18:00Z")])
def test_the_newer_zone_database_decides_the_day(tmp_path, version, midnight):
    """Almaty left UTC+6 in March 2024. Bishkek is still on it, and stands in for the system's Almaty."""
    (tmp_path / "zones" / "Asia").mkdir(parents=True)
    bishkek = resources.files("tzdata.zoneinfo").joinpath("Asia/Bishkek").read_bytes()
    (tmp_path / "zones" / "Asia" / "Almaty").write_bytes(bishkek)
    (tmp_path / "zones" / "tzdata.zi").write_text(f"# version {version}\n")
    frame = readings(["a"], days=2, last=DAY, gaps=0)
    project = make_project(tmp_path / "project", frame, timezone="Asia/Almaty")

    environment = os.environ | {"PYTHONTZPATH": str(tmp_path / "zones")}
    result = pfnc_process("run", "--date", DAY, "--no-record", "--config", project.config, env=environment)

    assert result.code == 0, result.err
    flows = project.output().query("measure == 'flow'")
    assert flows.timestamp.iloc[0] == pd.Timestamp(midnight)
    assert flows.raw.tolist() == frame.flow.tolist()[-24:]
