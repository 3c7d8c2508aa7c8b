import pytest

from pfnc_tasks import health
from pfnc_tasks.report.events import events_of
from pfnc_tasks.report.page import page
from pfnc_tasks.report.review import review_day

DETECTORS = list("abcdef")


def decide(project, *arguments):
    result = project.pfnc("decide", *arguments)
    assert result.code == 0, result.err


def alerts(project):
    events = events_of(review_day(project.settings, project.provenance()), project.settings)
    return [event.payload["detector"] for event in events if event.name == "pfnc.detector.failing"]


def marked(project):
    table = health(project.config).query("problem != ''")
    return dict(zip(table.detector_id, zip(table.problem, table.acknowledged, strict=True), strict=True))


def test_an_acknowledged_detector_stays_listed_and_raises_no_alert(weeks):
    days = weeks(DETECTORS, 3).mark("a", 0).mark("b", 0).mark("c", 0).fault("d", "stuck", 0, measure="speed")
    project = days.publish()
    assert alerts(project) == ["a", "b", "c", "d"]
    decide(project, "a", "acknowledge", "--start", "2022-01-15")
    decide(project, "b", "acknowledge", "--start", "2022-01-12", "--end", "2022-01-13")
    for name in "cd":
        decide(project, name, "acknowledge", "--start", "2022-01-14", "--measure", "speed")

    assert alerts(project) == ["b", "c"]
    assert marked(project) == {"a": ("gap", True), "b": ("gap", False), "c": ("gap", False), "d": ("stuck", True)}
    assert "| 3. a | gap (acknowledged) |" in page(
        review_day(project.settings, project.provenance()), project.settings, {"read": 1}
    )


@pytest.mark.parametrize(("sound_days", "holds"), [(6, True), (7, False)])
def test_an_acknowledgement_with_no_end_lapses_after_a_sound_week(weeks, sound_days, holds):
    project = weeks(DETECTORS, 10).mark("a", -24 * 9, -24 * sound_days).mark("a", 0).publish()
    decide(project, "a", "acknowledge", "--start", "2022-01-05")
    assert (marked(project), alerts(project)) == ({"a": ("gap", holds)}, [] if holds else ["a"])


def test_an_excluded_detector_stays_listed_while_the_exclusion_lasts(weeks, tmp_path):
    days = weeks(DETECTORS, 3).fault("a", "manual", -24).fault("b", "manual", -24, 0).mark("c", 0)
    project = days.publish()
    decide(project, "a", "exclude", "--start", "2022-01-13")
    decide(project, "b", "exclude", "--start", "2022-01-13", "--end", "2022-01-13")
    decide(project, "c", "exclude", "--start", "2022-01-14")

    assert (marked(project), alerts(project)) == ({"a": ("excluded", True), "c": ("gap", True)}, [])
    assert health(project.config).set_index("detector_id").recurrence["a"] == "ongoing"
    assert "| excluded (acknowledged) | 2022-01-13 |" in page(
        review_day(project.settings, project.provenance()), project.settings, {"read": 1}
    )
    assert project.pfnc("health", "--by", "month", "--html", tmp_path / "health.html").code == 0
