"""The reader gives what a plain reading of the file gives, and refuses a file whose rows are not whole."""

import shutil
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from pfnc_tasks.core.reasons import REASON_NAMES, Status
from pfnc_tasks.errors import DataError
from pfnc_tasks.pipeline import table
from pfnc_tasks.warehouse.provenance import FOOTER_KEY, Provenance
from pfnc_tasks.warehouse.reader import read_day
from pfnc_tasks.warehouse.schema import CELL
from pfnc_tasks.warehouse.storage.folder import Folder
from pfnc_tasks.warehouse.store import Store
from tests.support.published import AWKWARD_NAMES, Day

HERE = Path(__file__).parent
STORED = sorted(HERE.rglob("readings.parquet"))
COLUMNS = ("timestamp", *CELL.names)


def assert_read_as_it_is(store, footer, detectors=None):
    rows = pq.read_table(store.file(footer.date).local, partitioning=None).to_pandas()
    rows = rows if detectors is None else rows[rows.detector_id.isin(detectors)]
    blocks = list(read_day(store, footer, COLUMNS, detectors))
    keys = [
        (name, measure, start)
        for one in blocks
        for name in one.detectors
        for measure in one.measures
        for start in one.starts
    ]
    starts = pd.DatetimeIndex(rows.timestamp).as_unit("ms").astype("int64")
    assert keys == list(zip(rows.detector_id, rows.measure, starts, strict=True))
    read = {name: np.concatenate([one.columns[name].ravel() for one in blocks]) for name in CELL.names}
    assert [Status(code).name.lower() for code in read.pop("status")] == rows.status.tolist()
    assert [REASON_NAMES[code] or "" for code in read.pop("reason")] == rows.reason.fillna("").tolist()
    for name, values in read.items():
        np.testing.assert_array_equal(values, rows[name].to_numpy(), strict=True)


@pytest.fixture
def small_groups(monkeypatch):
    """Two detectors to a row group."""
    monkeypatch.setattr(table, "_ROWS_AT_ONCE", 100)


@pytest.mark.parametrize("file", STORED, ids=lambda file: file.parent.name)
def test_the_files_of_earlier_releases_are_read(tmp_path, file):
    footer = Provenance.model_validate_json(pq.read_metadata(file).metadata[FOOTER_KEY.encode()])
    store = Store(Folder.at(tmp_path))
    store.file(footer.date).local.parent.mkdir(parents=True)
    shutil.copy(file, store.file(footer.date).local)
    assert_read_as_it_is(store, footer)


@pytest.mark.parametrize("day", [date(2022, 1, 14), date(2021, 11, 7), date(2021, 3, 14)])
@pytest.mark.parametrize("detectors", [None, ["環状7号", "../x", "unknown"]])
@pytest.mark.usefixtures("small_groups")
def test_any_day_is_read_whole_or_in_part(project, day, detectors):
    published = Day(project, day, AWKWARD_NAMES).gap("../x", slice(3)).mark("環状7号", 8, "corrected", "spike", "speed")
    assert_read_as_it_is(Store.of(project.settings), published.publish(), detectors)


@pytest.mark.parametrize(("detectors", "groups"), [(["d"], [1]), (["a", "f"], [0, 2]), (["cc"], [1]), ([], [])])
@pytest.mark.usefixtures("small_groups")
def test_only_the_row_groups_that_may_hold_the_detectors_are_read(project, monkeypatch, detectors, groups):
    footer, read, original = Day(project, detectors="abcdef").publish(), [], pq.ParquetFile.read_row_group
    monkeypatch.setattr(pq.ParquetFile, "read_row_group", lambda *given: read.append(given[1]) or original(*given))
    blocks = read_day(Store.of(project.settings), footer, ["raw"], detectors)
    assert [name for block in blocks for name in block.detectors] == [name for name in detectors if name != "cc"]
    assert read == groups


@pytest.mark.parametrize(
    ("rewrite", "message"),
    [
        (lambda rows: rows[8:], "lacks rows"),
        (lambda rows: rows.sort_by("timestamp"), "lacks rows"),
        (lambda rows: rows.filter(np.array(rows["measure"]) == "flow"), "lacks rows"),
        (lambda rows: rows[48:], "does not hold the rows that its footer lists"),
        (lambda rows: rows.take(np.arange(0, len(rows), 2)), "does not hold the rows that its footer lists"),
        (lambda rows: rows.drop_columns("reason"), "is damaged"),
    ],
)
def test_a_file_that_another_program_rewrote_is_refused(project, rewrite, message):
    footer = Day(project).publish()
    pq.write_table(rewrite(pq.read_table(project.file(), partitioning=None)), project.file())
    with pytest.raises(DataError, match=message):
        list(read_day(Store.of(project.settings), footer, COLUMNS, slots=24))


def test_a_file_that_is_damaged_or_gone_is_refused(project):
    footer, store = Day(project).publish(), Store.of(project.settings)
    content = project.file().read_bytes()
    project.file().write_bytes(content[:4] + bytes(300) + content[304:])
    with pytest.raises(DataError, match="is damaged"):
        list(read_day(store, footer, COLUMNS, ["a"]))
    project.file().unlink()
    with pytest.raises(DataError, match="was deleted"):
        list(read_day(store, footer, COLUMNS))
