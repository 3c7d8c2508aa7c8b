from datetime import date

import pytest

from pfnc_tasks.errors import ConfigError
from pfnc_tasks.onboarding.demo.folder import claim, write_project
from pfnc_tasks.onboarding.demo.traffic import network


def write(folder):
    claim(folder)
    write_project(folder, next(network(2, 1, date(2024, 1, 1))), [{"detector": "000000"}])


def test_a_second_demo_keeps_what_the_user_added(tmp_path):
    write(tmp_path)
    first = (tmp_path / "readings.db").read_bytes()
    (tmp_path / "notes.txt").write_text("mine")
    write(tmp_path)
    assert ((tmp_path / "readings.db").read_bytes(), (tmp_path / "notes.txt").read_text()) == (first, "mine")


@pytest.mark.parametrize("name", ["pfnc.toml", "readings.db", "detectors.csv"])
def test_a_file_that_the_user_changed_is_not_overwritten(tmp_path, name):
    write(tmp_path)
    (tmp_path / name).write_text("mine")
    with pytest.raises(ConfigError, match=f"{name} has been changed.*--folder"):
        write(tmp_path)
    assert (tmp_path / name).read_text() == "mine"


@pytest.mark.parametrize(("place", "cause"), [(".", "in the way"), ("pfnc.toml", "in the way"), ("pfnc.toml/x", "use")])
def test_a_place_that_is_the_users_is_refused(tmp_path, place, cause):
    (tmp_path / "pfnc.toml").write_text("mine")
    with pytest.raises(ConfigError, match=f"{cause}.*--folder"):
        write(tmp_path / place)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
