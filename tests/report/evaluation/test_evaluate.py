import json
from dataclasses import asdict

import numpy as np
import pytest

from pfnc_flows.cli.evaluate import _show
from pfnc_tasks.pipeline import steps
from pfnc_tasks.pipeline.job import job_of
from pfnc_tasks.report.evaluation.baselines import interpolated, weekly_profile
from pfnc_tasks.report.evaluation.masking import Sample, good_readings, run_round
from pfnc_tasks.report.evaluation.scores import summarise
from tests.support.project import LAST_DAY, make_project, readings

NAN = np.nan
DETECTORS = list("abcdefghijkl")


def test_interpolation_crosses_midnight_and_holds_the_ends():
    values = np.array([[[NAN, 1, NAN], [NAN, 4, NAN]], np.full((2, 3), NAN)])
    np.testing.assert_array_equal(interpolated(values), [[[1, 1, 2], [3, 4, 4]], values[1]])


def test_the_profile_prefers_the_same_weekday():
    values = np.full((1, 15, 3), NAN)
    values[0, [0, 7, 8], 0] = 10, 20, 99
    values[0, [1, 2], 1] = 2, 4
    assert weekly_profile(values)[0, 14].tolist() == [15, 3, 27]


def test_scores_are_as_worked_by_hand(project):
    estimates = {"pfnc": np.array([13, 16, 2, NAN]), "interpolation": np.array([10.0, 20, 0, 500])}
    sample = Sample("flow", "short", np.array([10.0, 20, 0, 7]), estimates, np.array([True, False, True, False]), 2)
    evaluation = summarise([sample], project.settings, LAST_DAY, 4, 1)
    ours, theirs = map(asdict, evaluation.scores)
    figures = {"readings": 3, "mae": 3, "rmse": (29 / 3) ** 0.5, "mape": 0.25, "bias": 1 / 3, "coverage": 2 / 3}
    assert {name: ours[name] for name in figures} == pytest.approx(figures)
    assert (theirs["rmse"], theirs["coverage"], evaluation.unestimated) == (0, None, 1)


@pytest.mark.parametrize(("held", "gaps", "advice"), [(85, 30, None), (84, 30, "too narrow"), (60, 3, "--rounds")])
def test_a_shortfall_in_coverage_is_said(project, capsys, held, gaps, advice):
    sample = Sample("flow", "day", np.ones(100), {"pfnc": np.ones(100)}, np.arange(100) < held, gaps)
    _show(summarise([sample], project.settings, LAST_DAY, 4, 1))
    text = " ".join(capsys.readouterr().out.split())
    assert (f"falls short for flow in day gaps: the 90% intervals held {held}%" in text) == bool(advice)
    assert (advice or "") in text


def test_a_round_scores_what_a_run_would_publish_without_those_rows(tmp_path):
    frame = readings(DETECTORS)
    frame["speed"] += np.arange(len(frame)) * 1e-6  # so that a speed identifies its row
    frame.loc[frame.index[-3:], "speed"] = 255
    with job_of(make_project(tmp_path / "whole", frame).settings) as job:
        (group,) = steps.window(job, steps.read(job, job.settings.window_start(LAST_DAY), LAST_DAY)).groups
        samples = [one for one in run_round(job, group, good_readings(job, group), 0) if one.measure == "speed"]
    truth = np.concatenate([one.truth for one in samples])
    assert 0 < truth.max() < 100
    frame.loc[frame.speed.isin(truth), ["flow", "speed"]] = NAN
    holed = make_project(tmp_path / "holed", frame)
    holed.run()
    published = holed.output().query("measure == 'speed' and status == 'imputed'").value
    assert np.isin(np.concatenate([one.estimates["pfnc"] for one in samples]), published).all()


def test_the_command_prints_a_table_or_json_and_publishes_nothing(tmp_path):
    project = make_project(tmp_path, readings(DETECTORS))
    text, document = (project.pfnc("evaluate", "--date", LAST_DAY, "--rounds", 1, *more) for more in ([], ["--json"]))
    assert (text.code, document.code, project.warehouse.exists()) == (0, 0, False)
    scores = json.loads(document.out)["scores"]
    assert {(one["measure"], one["method"]) for one in scores} == {
        (measure, method) for measure in ("flow", "speed") for method in ("pfnc", "interpolation", "weekly_profile")
    }
    rows = [line.split() for line in text.out.splitlines() if " pfnc " in line]
    ours = [one for one in scores if one["method"] == "pfnc"]
    assert [(row[0], float(row[3])) for row in rows] == [(o["gap"], pytest.approx(o["mae"], rel=0.01)) for o in ours]
    assert all(one["mae"] > 0 for one in ours)


@pytest.mark.parametrize(
    ("day", "cause"),
    [("2022-01-15", "no reading on 2022-01-15"), ("2020-01-01", "It holds rows"), ("2999-01-01", "not over")],
)
def test_a_day_with_nothing_to_hide_is_refused(project, day, cause):
    result = project.pfnc("evaluate", "--date", day)
    assert result.code == 1
    assert cause in result.err
