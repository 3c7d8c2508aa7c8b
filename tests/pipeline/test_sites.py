"""What recovery is told of sites, sums, holidays and lanes."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from pfnc_tasks import ConfigError, clean_frame
from pfnc_tasks.pipeline import steps
from pfnc_tasks.pipeline.job import open_job
from pfnc_tasks.report.evaluation.masking import run_round
from tests.support.feeds import DAYS, Feed, counts, during
from tests.support.handed import watch_recovery
from tests.support.project import LAST_DAY, ZONE, make_project, readings

FRAME = {"measures": {"flow": "count"}, "interval": "1h", "timezone": ZONE, "detector": "station"}


@pytest.fixture
def calls(monkeypatch):
    return watch_recovery(monkeypatch)


def night(folder, frame, table, **settings):
    project = make_project(folder, frame, history_days=0, measures={"speed": None}, **settings)
    (folder / "detectors.csv").write_text(table)
    project.configure(detectors="detectors.csv").run()
    return project


def sites(axes):
    numbers = [] if axes.sites is None else np.unique(axes.sites[axes.sites >= 0])
    return ["".join(axes.detectors[axes.sites == number]) for number in numbers]


def sums(axes):
    return ["".join(axes.detectors[one]) for one in axes.sums]


def test_sites_and_directions_are_no_locations(tmp_path, calls):
    night(tmp_path, readings("abcd"), "detector,site,direction\na,1,N\nb,2,N\nc,1,S\n")
    (axes,) = [call.axes for call in calls]
    assert (sites(axes), axes.sites[3], sums(axes), axes.locations) == (["ac", "b"], -1, [], None)


def test_a_total_comes_before_its_parts_and_is_no_witness(tmp_path, calls):
    night(tmp_path, readings("abcde"), "detector,site,sum_of\na,X,c + d\nb,X,a + e\nc,X\nd,X\ne,X\n")
    assert (sites(calls[0].axes), sums(calls[0].axes)) == (["cde"], ["bae", "acd"])


@pytest.mark.parametrize("settings", [{"group_size": 2}, {"group_size": 4}, {"source": {"group": "district"}}])
def test_a_site_and_a_sum_are_each_solved_in_one_group(tmp_path, calls, settings):
    frame = readings("abcdefgh")
    frame["district"] = np.where(frame.station < "e", "west", "east")
    table = "detector,site,sum_of\na,X\nh,X\nz,X\nb,,c + g\nc\ng,Y\nd,Y\n"
    project = night(tmp_path, frame, table, **settings)

    assert len(calls) > 1 or "source" in settings
    assert sorted(site for call in calls for site in sites(call.axes)) == ["ahz", "dg"]
    assert [one for call in calls for one in sums(call.axes)] == ["bcg"]
    assert sorted(set(project.output().detector_id)) == list("abcdefghz")


def test_a_sum_with_a_misspelled_part_is_not_used(tmp_path, calls):
    night(tmp_path, readings(), "detector,sum_of\na,7 + b\n7\nb\n")
    assert (sums(calls[0].axes), calls[0].axes.sites) == ([], None)


def test_the_holidays_cover_the_history_and_the_window(tmp_path, calls):
    make_project(tmp_path, readings(last=date(2022, 1, 17)), history_days=60, holidays="US").run(date(2022, 1, 17))
    days = sorted(f"{day:%m-%d}" for day in calls[0].axes.holidays)
    assert days == ["01-01", "01-17", "11-25", "12-24", "12-25", "12-31"]


def test_a_warehouse_that_remembered_365_days_gains_the_older_ones(tmp_path, calls):
    frame = pd.concat([readings(days=2, last=LAST_DAY - timedelta(ago)) for ago in (500, 364, 0)])
    project = make_project(tmp_path, frame, history_days=365, measures={"speed": None})
    project.run(LAST_DAY - timedelta(1))
    before = project.file(LAST_DAY - timedelta(1)).read_bytes()

    project.configure(history_days=None).run()

    assert [call.measures[0].history.hourly.shape[1] + len(call.axes.dates) for call in calls] == [365, 502]
    assert "0 stale" in project.pfnc("status", "--end", LAST_DAY).out
    assert project.file(LAST_DAY - timedelta(1)).read_bytes() == before


@pytest.mark.parametrize("form", ["frame", "indexed", "path"])
def test_clean_frame_takes_holidays_and_a_table(tmp_path, calls, form):
    table = pd.DataFrame({"detector": list("abc"), "site": [1, 1, np.nan], "sum_of": [None, None, "a + b"]})
    table.to_csv(tmp_path / "d.csv", index=False)
    listed = table.assign(sum_of=[None, None, ["a", "b"]]).set_index("detector")
    given = {"frame": table, "indexed": listed, "path": tmp_path / "d.csv"}[form]
    clean_frame(readings(), **FRAME, holidays="DK", detectors=given)

    assert (sites(calls[0].axes), sums(calls[0].axes)) == (["ab"], ["cab"])
    assert {date(2020, 4, 9), date(2022, 1, 1)} <= calls[0].axes.holidays


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"detectors": {"a": "X"}}, "DataFrame or the path of a table, not a dict"),
        ({"detectors": "absent.csv"}, "Cannot read absent.csv"),
        ({"detectors": pd.DataFrame({"station": ["a"]})}, "has no column 'detector'"),
        ({"detectors": pd.DataFrame({"detector": ["a", "b"], "sum_of": ["", "b"]})}, "Row 2 of the table of detectors"),
        ({"holidays": "XX"}, "unknown country"),
    ],
)
def test_clean_frame_refuses_a_wrong_table_or_calendar(arguments, words):
    with pytest.raises(ConfigError, match=words):
        clean_frame(readings(), **FRAME, **arguments)


def test_clean_frame_warns_of_ids_that_became_numbers():
    with pytest.warns(UserWarning, match="'7' for '007'"):
        clean_frame(readings(), **FRAME, detectors=pd.DataFrame({"detector": [7]}))


def test_lanes_are_given_for_detectors_that_have_several(tmp_path, calls):
    truth = counts("15min", lanes=2, names="abc")
    truth = truth[(truth.station != "b") | (truth.lane == 1)]
    rows = truth.assign(lane=truth.lane + 10 * during(truth, "a", -48), speed=60.0)
    Feed.of(tmp_path, rows, measures={"speed": {"kind": "speed"}}).cleaned()

    by_kind = {measure.kind: measure.lanes for measure in calls[0].measures}
    expected = truth[truth.station != "b"].sort_values(["station", "lane", "timestamp"]).flow.to_numpy()
    assert (by_kind["count"].owners.tolist(), by_kind["speed"]) == ([0, 0, 2, 2], None)
    np.testing.assert_array_equal(by_kind["count"].hourly, expected.reshape(4, DAYS, 24, 4).sum(axis=3))


@pytest.mark.parametrize("lanes", [None, 1])
def test_there_are_no_lanes_otherwise(tmp_path, calls, lanes):
    Feed.of(tmp_path, counts(lanes=lanes)).cleaned()
    assert calls[0].measures[0].lanes is None


def test_lanes_do_not_show_what_is_excluded_or_hidden(tmp_path, calls):
    project = Feed.of(tmp_path, counts(lanes=2)).project
    (tmp_path / "o.csv").write_text(f"detector,start,end,action\na,{LAST_DAY} 06:00,{LAST_DAY} 09:00,exclude\n")
    with open_job(project.configure(overrides="o.csv").config) as job:
        (group,) = steps.window(job, steps.read(job, job.settings.window_start(LAST_DAY), LAST_DAY)).groups
        run_round(job, group, np.ones((1, 4, DAYS, 24), bool), 0)

    (flow,) = calls[0].measures
    assert np.isnan(flow.values).sum() > 3
    assert np.isnan(flow.values[0, -1, 6:9]).all()
    np.testing.assert_array_equal(np.isnan(flow.lanes.hourly), np.isnan(flow.values)[flow.lanes.owners])
