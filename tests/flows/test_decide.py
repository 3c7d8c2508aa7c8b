"""From a doubt to the published values, by the commands that an operator types."""

import csv
import io
import json
import re
import shlex
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

import pfnc_flows
from pfnc_flows.driver import order
from pfnc_flows.driver.runner import PlainRunner, plain_runner
from pfnc_flows.driver.runs import run_night
from pfnc_tasks.core.days import DAY, date_range
from pfnc_tasks.report import announce
from pfnc_tasks.report.doubts import doubted_readings
from pfnc_tasks.report.health.commands import commands_for, decide_command
from pfnc_tasks.report.health.survey import survey_range
from pfnc_tasks.report.review import review_day
from pfnc_tasks.warehouse.decisions import Decision, append
from pfnc_tasks.warehouse.store import Store
from tests.support.cli import pfnc
from tests.support.project import LAST_DAY, Project, make_project, readings
from tests.support.published import Day

ONSET, EVE = LAST_DAY - 2 * DAY, LAST_DAY - DAY
TRUTH = readings(list("abcdef"), days=45, gaps=0)
TABLE = "detector,name,site,road,end\na,Mill Lane,North,A1,\nb,,North,A1,2022-01-12\nc,,South,A1,\n007,,East,B2,\n"


@pytest.fixture(scope="module")
def cleaned(tmp_path_factory):
    """Detector a counts 1.6 times as much from ONSET on, and nothing shows why."""
    frame = TRUTH.copy()
    changed = (frame.station == "a") & (frame.timestamp.dt.date >= ONSET)
    frame.loc[changed, "flow"] = (frame.flow[changed] * 1.6).round()
    project = make_project(tmp_path_factory.mktemp("doubt"), frame, measures={"speed": None})
    assert project.backfill(ONSET - DAY, LAST_DAY, "--no-record").code == 0
    return project


@pytest.fixture
def doubted(cleaned, tmp_path):
    return Project(shutil.copytree(cleaned.folder, tmp_path / "copy"), cleaned.document)


@pytest.fixture
def listed(project):
    """With a table of detectors, and three days published with no solver."""
    (project.folder / "detectors.csv").write_text(TABLE)
    project.configure(detectors="detectors.csv")
    for day in date_range(ONSET, LAST_DAY):
        Day(project, day).publish()
    return project


def run(project, *arguments):
    result = project.pfnc(*arguments)
    assert result.code == 0, result.err
    return result


def pasted(project, command, *flags):
    """The options go first, since the command may have a `--`."""
    _, name, *words = shlex.split(command)
    result = pfnc(name, "--config", project.config, *flags, *words)
    assert result.code == 0, result.err
    return result


def decisions(project, *flags):
    return json.loads(run(project, "decisions", "--format", "json", *flags).out)


def last_day(project):
    rows = project.output(LAST_DAY).query("detector_id == 'a'")
    return set(rows.status + " " + rows.reason.fillna("-")), rows.value.sum()


def health(project):
    return {row["detector_id"]: row for row in json.loads(run(project, "health", "--format", "json").out)}


def stale(project):
    lines = project.backfill(ONSET - DAY, LAST_DAY, "--dry-run").out.splitlines()
    return [int(line[8:10]) for line in lines if "its overrides have changed" in line]


@pytest.mark.parametrize(
    ("action", "fate", "factor", "problem"),
    [
        ("confirm", "corrected gain", 1, "gain"),
        ("event", "observed event", 1.6, ""),
        ("trust", "observed -", 1.6, ""),
        ("exclude", "corrected manual", 1, "excluded"),
    ],
)
def test_a_doubt_is_settled_and_the_decision_withdrawn(doubted, action, fate, factor, problem):
    true_total = TRUTH.flow[(TRUTH.station == "a") & (TRUTH.timestamp.dt.date == LAST_DAY)].sum()
    before = [doubted.file(day).read_bytes() for day in doubted.days()]
    assert last_day(doubted)[0] == {"observed gain"}
    offered = commands_for(survey_range(doubted.settings, None, None, progress=False).problems["a"])

    said = pasted(doubted, offered[action], "--apply").out
    assert f"3 published days now stale: {ONSET} to {LAST_DAY}." in said
    assert last_day(doubted) == ({fate}, pytest.approx(factor * true_total, rel=0.05))
    row = health(doubted)["a"]
    assert (row["problem"], row["acknowledged"]) == (problem, action == "exclude")

    (decision,) = decisions(doubted)
    assert "3 published days now stale" in run(doubted, "decisions", "--withdraw", decision["id"]).out
    assert "It has been withdrawn" in " ".join(run(doubted, "explain", "a").out.split())
    run(doubted, "decisions", "--apply")
    assert [doubted.file(day).read_bytes() for day in doubted.days()] == before


def test_an_acknowledgement_changes_no_day_and_is_explained(doubted):
    said = run(doubted, "decide", "a", "acknowledge", "--start", ONSET, "--note", "crew due", "--by", "Ann").out
    assert ("No published day needs cleaning" in said, stale(doubted)) == (True, [])
    assert "gain (acknowledged)" in run(doubted, "health").out
    assert "It changes no value. By Ann. Note: crew due" in run(doubted, "explain", "a").out
    run(doubted, "decisions", "--withdraw", decisions(doubted)[0]["id"])
    assert health(doubted)["a"]["acknowledged"] is False


def test_trusting_the_first_day_makes_the_later_days_stale_until_nights_clean_them(doubted, monkeypatch):
    def state():
        explained = json.loads(run(doubted, "explain", "a", "--format", "json").out)
        return explained["stale"], [one["state"] for one in explained["decisions"]]

    def night():
        return run_night(doubted.settings, plain_runner, LAST_DAY, catch_up=True, force=False)

    doubted.configure(lookback_days=1, catchup_days=0)
    monkeypatch.setattr(order, "_REVISED_EACH_NIGHT", 1)
    run(doubted, "decide", "a", "trust", "--start", ONSET, "--end", ONSET)
    assert (stale(doubted), state()) == ([12, 13, 14], (True, ["pending"]))
    for command in ("totals", "health"):
        assert f"an override has changed: {ONSET} to {LAST_DAY}." in run(doubted, command).err
    assert health(doubted)["a"]["since"] == str(EVE)
    said = run(doubted, "decide", "b", "event", "--start", "2030-01-01").out
    assert f"again for it.\nStill stale from earlier changes: {ONSET} to {LAST_DAY}." in said

    assert [night(), night(), night()] == [[LAST_DAY, EVE], [ONSET], []]
    assert (last_day(doubted)[0], state()) == ({"observed -"}, (False, ["other days"]))
    assert "has changed" not in run(doubted, "totals").err


def test_what_outlasts_an_event_is_not_dated_inside_it(doubted):
    run(doubted, "decide", "*", "event", "--start", ONSET, "--end", EVE, "--apply")
    assert [one.since for one in doubted.provenance().measures["flow"].episodes] == [LAST_DAY]
    assert health(doubted)["a"]["since"] in (None, str(LAST_DAY))


def test_an_earlier_final_day_that_saw_it_is_stale_and_stays_final(doubted):
    assert doubted.backfill(ONSET - DAY, ONSET - DAY, "--final", "--no-record").code == 0
    run(doubted, "decide", "a", "exclude", "--start", LAST_DAY + DAY)
    assert stale(doubted) == []
    run(doubted, "decide", "a", "exclude", "--start", LAST_DAY)
    assert stale(doubted) == [11, 14]
    run(doubted, "decisions", "--apply")
    assert (stale(doubted), doubted.provenance(ONSET - DAY).is_final) == ([], True)


def test_the_commands_of_the_report_settle_its_doubt(doubted):
    text = "\n".join(doubted_readings(review_day(doubted.settings, doubted.provenance())))
    commands = re.findall(r"^pfnc decide a .*", text, re.MULTILINE)
    assert [command.split()[3] for command in commands] == ["confirm", "event", "trust"]
    for command in commands:
        pasted(doubted, command)
    assert {one["start"] for one in decisions(doubted)} == {str(ONSET)}


def test_a_short_doubt_is_settled_for_its_own_hours(listed):
    Day(listed).mark("a", slice(6, 8), "observed", "spike", "speed").mark("c", 9, "observed", "spike", "flow").publish()
    text = "\n".join(doubted_readings(review_day(listed.settings, listed.provenance())))
    for command in re.findall(r"^pfnc decide \w confirm .*", text, re.MULTILINE):
        pasted(listed, command)
    assert [(one["detector"], one["measure"], one["start"][11:], one["end"][11:]) for one in decisions(listed)] == [
        ("c", "flow", "09:00:00", "10:00:00"),
        ("a", "speed", "06:00:00", "08:00:00"),
    ]


def test_a_night_raises_no_alarm_for_the_earlier_days_that_it_cleans_again(doubted, monkeypatch):
    events, reports = [], []
    monkeypatch.setattr(announce, "_emit", events.append)
    monkeypatch.setattr(announce, "page", lambda review, *_: reports.append(review.provenance.date))
    monkeypatch.setattr(announce, "create_markdown_artifact", lambda *_, **__: None)
    monkeypatch.setattr(PlainRunner, "report", lambda _, job, published: announce.announce(job, published))
    run(doubted.configure(lookback_days=1), "decide", "b", "exclude", "--start", EVE)
    run_night(doubted.settings, plain_runner, LAST_DAY, catch_up=True, force=True)
    assert ([event.resource["pfnc.run"] for event in events], reports) == (["night", "backfill"], [LAST_DAY])


def test_a_decision_is_made_through_a_prefect_server(prefect_api, doubted):
    arguments = {"detector": "a", "note": "counted twice", "by": "Ann", "config": str(doubted.config)}
    state = pfnc_flows.decide("confirm", ONSET, **arguments, return_state=True)

    assert state.result() == date_range(ONSET, LAST_DAY)
    assert prefect_api.read_flow_run(state.state_details.flow_run_id).name == f"decide confirm from {ONSET}"
    assert last_day(doubted)[0] == {"corrected gain"}
    assert "By Ann. Note: counted twice" in " ".join(run(doubted, "explain", "a").out.split())


@pytest.mark.parametrize(
    ("scope", "line", "excluded"),
    [
        (["--site", "north"], ",north,", {"a"}),
        (["*", "--road", "A1"], "*,,A1", {"a", "c"}),
        (["*"], "*,,", {"007", "a", "b", "c"}),
        (["c"], "c,North,", {"c"}),
    ],
)
def test_a_scope_means_the_same_in_a_decision_and_in_the_file(project, scope, line, excluded):
    (project.folder / "detectors.csv").write_text(TABLE)
    run(project.configure(detectors="detectors.csv"), "decide", *scope, "exclude", "--start", "2022-01-14 22:00")
    assert "not in the window" not in project.run().err
    assert set(project.output().query("reason == 'manual'").detector_id) == excluded

    run(project, "decisions", "--withdraw", decisions(project)[0]["id"])
    (project.folder / "overrides.csv").write_text(
        f"detector,site,road,start,end,action\n{line},2022-01-14 22:00,,exclude"
    )
    assert "Already current" in project.configure(overrides="overrides.csv").run().out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("7 trust", "no detector '7'. Did you mean '007'?"),
        ("'mill lane' trust", "the name of 'a'"),
        ("--site Nort trust", "no site 'Nort'. Did you mean 'North'"),
        ("--road A11 trust", "no road 'A11'. Did you mean 'A1'?"),
        ("--site East --road A1 trust", "No detector of the site 'East' is on the road 'A1'"),
        ("a trust --site North", "and not both"),
        ("trust", "Give a detector and an action"),
        ("a trsut", "Did you mean 'trust'?"),
        ("a trust --measure flwo", "Did you mean 'flow'?"),
        ("a trust --end 2022-01-11", "is not after the start"),
        ("a trust --end soon", "'soon' is not a time"),
        (f"a trust --note {'x' * 2001}", "may have 2,000"),
    ],
    ids=lambda text: text[:30],
)
def test_a_mistake_is_refused_and_nothing_is_recorded(listed, arguments, words):
    result = listed.pfnc("decide", *shlex.split(arguments), "--start", ONSET)
    assert (result.code, words in result.err, decisions(listed)) == (1, True, []), result.err


def test_an_unknown_site_in_the_file_is_refused(listed):
    (listed.folder / "overrides.csv").write_text("site,start,end,action\nSuoth,2022-01-14,,event\n")
    listed.configure(overrides="overrides.csv")
    for command in (["check"], ["run", "--date", LAST_DAY]):
        result = listed.pfnc(*command)
        assert (result.code, "Did you mean 'South'" in result.out + result.err) == (1, True)


def test_before_any_day_is_published_the_source_has_the_names(project):
    assert "Did you mean '007'?" in project.pfnc("decide", "07", "event", "--start", "2030-01-01").err
    run(project, "decide", "007", "event", "--start", "2030-01-01")


def test_any_text_stays_text(project):
    names = ["--help", "-7", "=1+1", "a'b c"]
    Day(project, detectors=names).publish()
    for name in names:
        pasted(project, decide_command(name, "acknowledge", ONSET, note=name))
    assert [(one["detector"], one["note"]) for one in decisions(project)] == [(name, name) for name in names]
    rows = csv.DictReader(io.StringIO(run(project, "decisions", "--format", "csv").out))
    assert [row["note"] for row in rows] == ["'--help", "'-7", "'=1+1", "a'b c"]


def test_the_record_only_grows(listed):
    for _ in range(2):
        run(listed, "decide", "a", "trust", "--start", ONSET, "--by", "Ann")
    assert "gives way to: trust" in run(listed, "decide", "a", "confirm", "--start", EVE).err
    first, second = decisions(listed)
    files = {path: path.read_bytes() for path in (listed.warehouse / "_decisions").iterdir()}

    run(listed, "decisions", "--withdraw", first["id"], "--by", "Bob")
    assert "already been withdrawn, by Bob" in run(listed, "decisions", "--withdraw", first["id"]).out
    assert first["id"] in listed.pfnc("decisions", "--withdraw", first["id"][:-1]).err
    assert decisions(listed) == [second]
    assert [(one["id"], one["withdrawn_by"]) for one in decisions(listed, "--all")] == [
        (first["id"], "Bob"),
        (second["id"], None),
    ]
    assert {path: path.read_bytes() for path in files} == files

    (listed.warehouse / "_decisions" / f"{second['id']}.json").write_text("{")
    assert f"{second['id']}.json is damaged" in listed.pfnc("run", "--date", LAST_DAY).err


def test_writers_at_once_lose_nothing(project):
    made = [Decision(action="event", detector="a", start="2022-01-12", author=str(number)) for number in range(24)]
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(append, [Store.of(project.settings)] * len(made), made))
    assert {one["id"] for one in decisions(project)} == {one.id for one in made}
