import hashlib
import json
import os
import resource
import sqlite3
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from pfnc_flows.driver.runner import plain_runner
from pfnc_flows.driver.runs import run_night
from pfnc_tasks.pipeline import retries
from pfnc_tasks.warehouse import store
from pfnc_tasks.warehouse.storage.folder import Folder
from pfnc_tasks.warehouse.storage.lease import sweep
from tests.support.cli import pfnc_process
from tests.support.project import LAST_DAY, make_project, readings


@pytest.fixture
def stale(tmp_path):
    """A project whose published day is out of date, with the bytes of the old day and of the new."""
    project = make_project(tmp_path / "project", readings(["a", "b"], days=2), window_days=2)
    project.run()
    old = project.file().read_bytes()
    project.execute("UPDATE readings SET flow = flow + 1")
    project.run()
    new = project.file().read_bytes()
    project.file().write_bytes(old)
    return project, old, new


def files_in(folder):
    """Other than the daily summaries."""
    return [path for path in folder.rglob("*") if path.is_file() and path.suffix != ".summary"]


def test_a_sweep_passes_over_a_folder_that_another_run_has_just_removed(tmp_path, monkeypatch):
    (work := tmp_path / "_work").mkdir()
    scandir = os.scandir
    monkeypatch.setattr(os, "scandir", lambda path: work.rmdir() or scandir(path))
    sweep(Folder.at(work))
    monkeypatch.undo()
    assert not work.exists()


@pytest.mark.parametrize("edition", [[], ["final"]])
def test_a_kill_at_any_moment_leaves_a_whole_day_and_the_next_run_clears_up(stale, tmp_path, edition):
    project, old, new = stale
    if edition:
        project.backfill(LAST_DAY, LAST_DAY, "--final", "--no-record")
        new = project.file().read_bytes()
        project.file().write_bytes(old)
    (scratch := tmp_path / "scratch").mkdir()
    done = subprocess.run(
        [sys.executable, "-m", "tests.support.crashes", project.config, str(LAST_DAY), *edition],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"TMPDIR": str(scratch)},
        capture_output=True,
        text=True,
        check=True,
    )

    *killed, last = map(json.loads, done.stdout.splitlines())
    assert {tuple(found["visible"]) for found in killed} == {(hashlib.sha256(day).hexdigest(),) for day in (old, new)}
    assert any(found["files"] > 1 for found in killed)
    assert project.file().read_bytes() == new
    assert (last["files"], list(scratch.iterdir())) == (1, [])


@pytest.mark.parametrize(("room", "step"), [(500, "keep working files in"), (4000, "write to")])
def test_a_full_disk_leaves_the_old_day(stale, room, step):
    project, old, new = stale
    result = pfnc_process(
        *("run", "--date", LAST_DAY, "--no-record", "--config", project.config),
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )

    assert result.code == 1
    assert result.err.startswith(f"Error: Could not {step}")
    assert result.err.endswith("The disk is full: free some space and run again.\n")
    assert [file.read_bytes() for file in files_in(project.warehouse)] == [old]
    project.run()
    assert project.file().read_bytes() == new


def test_two_runs_of_a_day_at_once_both_succeed(stale, monkeypatch):
    project, old, new = stale
    both_written, rename, seen = threading.Barrier(2, timeout=120), store._rename, []

    def meeting(draft, target):
        seen.append([file.read_bytes() for file in project.warehouse.rglob("*.parquet")])
        both_written.wait()
        rename(draft, target)

    monkeypatch.setattr(store, "_rename", meeting)
    with ThreadPoolExecutor(2) as pool:
        arguments = (run_night, project.settings, plain_runner, LAST_DAY)
        runs = [pool.submit(*arguments, catch_up=False, force=False) for _ in range(2)]

    assert [run.result() for run in runs] == [[LAST_DAY]] * 2
    assert seen == [[old]] * 2
    assert [file.read_bytes() for file in files_in(project.warehouse)] == [new]


def test_a_locked_database_is_tried_again_with_longer_waits(project, monkeypatch):
    project.configure(source={"url": project.document["source"]["url"] + "?timeout=0"}, compute={"workers": 1})
    holder = sqlite3.connect(project.folder / "readings.db", check_same_thread=False)
    holder.execute("BEGIN EXCLUSIVE")
    waits = []

    class Clock:
        @staticmethod
        def sleep(seconds):
            waits.append(seconds)
            if len(waits) == 2:
                holder.close()

    monkeypatch.setattr(retries, "time", Clock)
    result = project.run()

    assert waits == pytest.approx([0.01, 0.03])
    assert result.err.count("database is locked") == 2
    assert project.days() == [LAST_DAY]
