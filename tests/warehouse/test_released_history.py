"""Go on from the summaries and the day that a release left, as releases/make_history.py describes."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from pfnc_tasks import totals
from pfnc_tasks.warehouse.summary import DaySummary, blank_cells
from tests.support.history import gathered
from tests.support.project import make_project
from tests.warehouse.releases.make_history import SETTINGS, rows

RELEASED = Path(__file__).with_name("releases") / "66bef3a" / "warehouse"


@pytest.fixture
def installed(tmp_path):
    """Its source has since purged the first five days."""
    shutil.copytree(RELEASED, tmp_path / "warehouse")
    return make_project(tmp_path, rows().query("timestamp >= '2022-01-10'"), **SETTINGS)


@pytest.mark.parametrize("changes", [{}, {"measures": {"flow": {"max": 9000}}}])
def test_purged_days_are_remembered_under_the_ids_as_they_are_now_read(installed, changes):
    names, hourly = gathered(installed.configure(**changes), days=10)

    assert names == ["103", "M\u00fcnster", "a"]
    np.testing.assert_array_equal(hourly[:, :6, 0], rows().flow.to_numpy().reshape(3, 10, 24, 2).sum(axis=3)[:, :6])
    for file in RELEASED.glob("_history/*/2022-01-0[5-9].summary"):
        assert (installed.warehouse / file.relative_to(RELEASED)).read_bytes() == file.read_bytes()


def test_two_spellings_become_one_and_each_column_of_an_id_is_trimmed(installed):
    method = installed.configure(source={"detector": ["road", "station"]}).settings
    ids, cells = np.array([" / ", "I5 /a\\/ b", "I5/a\\/ b "], object), blank_cells(method, 3)
    cells["hourly"][1, :, :12], cells["hourly"][2, :, 10:] = 1, 2

    respelled = DaySummary(ids, np.array(["", "", ""], object), cells, True).respelled(method)

    assert respelled.detectors.tolist() == ["I5/a\\/ b"]
    assert respelled.hourly[0, 0].tolist() == [1] * 12 + [2] * 12


def test_the_rates_of_a_day_that_does_not_give_their_cadence_are_added_up_rightly(installed, caplog):
    day = rows().query("station == 'a' and '2022-01-13' <= timestamp < '2022-01-14'")
    table = totals(installed.config, by="day").set_index(["detector_id", "measure"])
    assert table.mean_daily["a", "flow"] == day.flow.sum() / 2
    assert "rates" not in caplog.text

    totals(installed.configure(source={"lane": "lane"}).config, by="day")
    assert "do not say how many rates were added into a slot" in caplog.text
