import pandas as pd
import pyarrow.parquet as pq
import pytest

from tests.support.project import LAST_DAY, make_project, readings

FRAME = readings(["a", "b"], days=2, gaps=0)
LANES = pd.concat([FRAME.assign(lane=lane) for lane in (1, 2)], ignore_index=True)


def at(frame, station, hour):
    return (frame.station == station) & (frame.timestamp == pd.Timestamp(LAST_DAY) + pd.Timedelta(hours=hour))


def copies(project):
    return [file.read_bytes() for file in project.warehouse.glob("_superseded/*")]


def kept_after(folder, first, second, **settings):
    project = make_project(folder, first, **settings)
    project.run()
    before = project.file().read_bytes()
    project.execute("DELETE FROM readings")
    project.add(second)
    warned = "The earlier file is kept" in project.run().err
    assert copies(project) == [before] * warned
    assert len(pd.read_parquet(project.warehouse)) == len(project.output())
    return warned


def test_as_many_rows_arrive_as_were_purged(tmp_path):
    assert kept_after(tmp_path, FRAME[~at(FRAME, "b", 20)], FRAME[~at(FRAME, "a", 3)])


@pytest.mark.parametrize("measures", [{}, {"flow": None}])
def test_one_lane_is_purged_while_another_arrives(tmp_path, measures):
    lanes = LANES.assign(speed=LANES.speed + LANES.lane)
    first, second = (lanes[~(at(lanes, name, 9) & (lanes.lane == 2))] for name in "ab")
    assert kept_after(tmp_path, first, second, source={"lane": "lane"}, measures=measures)


def test_late_rows_and_lanes_need_no_copy(tmp_path):
    late = at(LANES, "a", 9) | (at(LANES, "b", 9) & (LANES.lane == 2))
    assert not kept_after(tmp_path, LANES[~late], LANES, source={"lane": "lane"})


def test_a_file_without_the_footer_is_kept_when_it_is_forced(project):
    project.run()
    pq.write_table(pq.read_table(project.file(), partitioning=None).replace_schema_metadata(), project.file())
    before = project.file().read_bytes()
    project.run(LAST_DAY, "--force")
    assert copies(project) == [before]


def test_copies_of_an_earlier_release_move_to_where_no_reader_takes_them_for_data(project):
    project.run()
    (project.warehouse / "superseded").mkdir()
    (project.warehouse / "superseded" / f"{LAST_DAY}-0123456789ab.parquet.old").write_bytes(project.file().read_bytes())
    project.run()

    assert copies(project) == [project.file().read_bytes()]
    assert len(pd.read_parquet(project.warehouse)) == len(project.output())
