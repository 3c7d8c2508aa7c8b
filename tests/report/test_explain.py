"""`pfnc explain`, on days that the real method cleaned."""

import json
import re
from datetime import date
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest

from pfnc_tasks import DataError, explain
from pfnc_tasks.core.days import DAY
from pfnc_tasks.recovery import rules
from pfnc_tasks.report.explanation.figures import FIGURES
from tests.support.project import LAST_DAY, make_project, readings
from tests.support.published import Day, episode

SINCE = LAST_DAY - 4 * DAY


def at(frame, station, day, *hours):
    return (frame.station == station) & (frame.timestamp.dt.date == day) & frame.timestamp.dt.hour.isin(hours)


@pytest.fixture(scope="module")
def cleaned(tmp_path_factory):
    """Detector a has lost a lane beside b. Detector c has a gap, two impossible speeds and an override."""
    frame = readings(days=36, gaps=0)
    frame.loc[(frame.station == "a") & (frame.timestamp.dt.date >= SINCE), "flow"] //= 2
    frame.loc[at(frame, "c", LAST_DAY, 9), "speed"] = 250
    frame.loc[at(frame, "c", LAST_DAY, 20), "speed"] = -1
    frame = frame[~at(frame, "c", LAST_DAY, 14, 15)]
    project = make_project(tmp_path_factory.mktemp("explain"), frame, detectors="sites.csv", overrides="overrides.csv")
    (project.folder / "sites.csv").write_text("detector,site,direction\na,Bridge,N\nb,Bridge,S\nc,,\n007,,\n")
    (project.folder / "overrides.csv").write_text(
        "detector,start,end,action,measure,note\n"
        f"c,{LAST_DAY} 03:00,{LAST_DAY} 05:00,exclude,flow,Test [red] \x1b[2J van\n"
        f"c,{SINCE},{SINCE},trust,,Another day\n"
        f"007,{SINCE},,event,,Until further notice\n"
    )
    project.run(LAST_DAY, "--no-record")
    (project.folder / "readings.db").unlink()
    (project.folder / "overrides.csv").write_text("")
    return project


def test_a_lost_lane_is_explained_by_its_other_direction(cleaned):
    (stretch,) = explain("a", LAST_DAY, measure="flow", config=cleaned.config)["stretches"]
    rows = cleaned.output().query("detector_id == 'a' and measure == 'flow'")
    assert (stretch["verdict"], stretch["rule"], stretch["since"]) == ("replaced", "level", str(SINCE))
    assert (stretch["slots"], stretch["raw"]) == (24, rows.raw.sum())
    assert stretch["figures"]["factor"] == pytest.approx(0.5, abs=0.03)
    assert stretch["raw"] / stretch["expected"] == pytest.approx(0.5, abs=0.03)
    assert stretch["figures"]["site_change"] == pytest.approx(1, abs=0.05)
    assert stretch["figures"]["sigmas"] > stretch["limits"]["sigmas"]
    assert stretch["compared_with"]["site"] == ["b"]
    for words in ("other directions", "(threshold 6)", f"began on {SINCE}", "the rest of its site (b)"):
        assert words in stretch["explanation"]


def test_each_stretch_has_its_own_times_figures_and_override(cleaned):
    found = json.loads(cleaned.pfnc("explain", "c", "--date", LAST_DAY, "--format", "json").out)
    assert found == explain("c", str(LAST_DAY), config=cleaned.config)
    stretches = [one for one in found["stretches"] if one["verdict"] != "event"]
    assert [(one["measure"], one["start"][11:16], one["slots"], one["reason"]) for one in stretches] == [
        ("flow", "03:00", 2, "manual"),
        ("flow", "14:00", 2, "gap"),
        ("speed", "09:00", 1, "out_of_range"),
        ("speed", "14:00", 2, "gap"),
        ("speed", "20:00", 1, "out_of_range"),
    ]
    assert [one["figures"].get("bound") for one in stretches] == [None, None, 100, None, 0]
    assert [len(one["overrides"]) for one in stretches] == [1, 0, 0, 0, 0]


def test_the_text_gives_the_note_as_text(cleaned):
    out = cleaned.pfnc("explain", "c").out
    assert "flow, 14:00 to 16:00: estimated (gap)" in out
    assert f"Override: exclude flow from {LAST_DAY} 03:00 to {LAST_DAY} 05:00" in out
    assert r"Note: Test [red] \x1b[2J van" in out
    assert "Another day" not in out


def test_an_override_keeps_its_open_end(cleaned):
    (override,) = explain("007", LAST_DAY, config=cleaned.config)["overrides"]
    assert (override["start"][:10], override["end"]) == (str(SINCE), None)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["0077"], "Did you mean '007'"),
        (["a", "--measure", "flw"], "Did you mean 'flow'"),
        (["a", "--date", "2020-01-01"], f"The warehouse has {LAST_DAY}"),
    ],
)
def test_what_is_not_published_is_refused(cleaned, arguments, cause):
    result = cleaned.pfnc("explain", *arguments)
    assert (result.code, cause in result.err) == (1, True)


def test_the_repeated_hour_has_its_own_verdict(tmp_path):
    day = date(2021, 11, 7)
    frame = readings(last=day, gaps=0)
    frame.loc[frame.index[at(frame, "a", day, 1)][1], "speed"] = 250
    frame["timestamp"] = pd.concat(
        own.timestamp.dt.tz_localize("America/Los_Angeles", ambiguous="infer").map(pd.Timestamp.isoformat)
        for _, own in frame.groupby("station", sort=False)
    )
    project = make_project(tmp_path, frame)
    project.run(day, "--no-record")
    (stretch,) = (one for one in explain("a", day, config=project.config)["stretches"] if one["verdict"] == "replaced")
    assert (stretch["start"], stretch["rule"]) == ("2021-11-07T01:00:00-08:00", "out_of_range")


def with_evidence(project, content):
    table = pq.read_table(project.file(), partitioning=None)
    footer = {"pfnc": project.provenance().model_dump_json()} | ({"pfnc.evidence": content} if content else {})
    pq.write_table(table.replace_schema_metadata(footer), project.file())


def test_a_day_without_evidence_gives_what_its_footer_knows(project):
    Day(project).mark("a", slice(None), "corrected", "gain").publish(episodes=[episode("a", "gain", 4, 0.5)])
    with_evidence(project, None)
    found = explain("a", LAST_DAY, measure="flow", config=project.config)
    (stretch,) = found["stretches"]
    assert (found["has_evidence"], stretch["since"], stretch["figures"]) == (False, str(SINCE), {"factor": 0.5})
    assert "were not recorded" in stretch["explanation"]


def test_damaged_evidence_is_named(project):
    Day(project).publish()
    with_evidence(project, "AAAA")
    with pytest.raises(DataError, match=r"The evidence in .* is damaged"):
        explain("a", LAST_DAY, config=project.config)


def test_every_figure_of_a_rule_has_words():
    source = "".join(path.read_text() for path in Path(rules.__file__).parent.glob("*.py"))
    named = {*re.findall(r"(\w+)=Figure\(", source), *re.findall(r'figures ?= ?\{"(\w+)"', source)}
    assert len(named) > 8
    assert named <= set(FIGURES)
