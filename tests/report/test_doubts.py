from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from pfnc_tasks import clean_frame
from pfnc_tasks.core.reasons import FAULTS, Reason
from pfnc_tasks.detectors.table_source import read_table
from pfnc_tasks.recovery.verdict.claims import Claim, Fact
from pfnc_tasks.recovery.verdict.decide import decide
from pfnc_tasks.report.charts.detector import detector_chart
from pfnc_tasks.report.events import events_of
from pfnc_tasks.report.figures import status_map
from pfnc_tasks.report.page import page
from pfnc_tasks.report.review import review_day
from pfnc_tasks.report.verdict import lost_share
from tests.support.handed import watch_recovery
from tests.support.project import LAST_DAY, ZONE, readings
from tests.support.published import ALL, Day

pytestmark = pytest.mark.filterwarnings("error::UserWarning")  # a layout that does not fit


def reviewed(project):
    return review_day(project.settings, project.provenance(), read_table(project.settings))


def report(project):
    return page(reviewed(project), project.settings, {"read": 1})


def keys(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_doubted_readings_are_counted_apart(project):
    day = Day(project).mark("a", ALL, "observed", "gain").mark("b", slice(6), "observed", "stuck", "flow")
    provenance = day.mark("c", slice(3), "corrected", "gain", "flow").publish()

    assert provenance.measures["flow"].reasons["gain"] == 27
    assert provenance.measures["flow"].doubted == {"gain": 24, "stuck": 6}
    assert lost_share(provenance) == 3 / 192
    review, text = reviewed(project), report(project)
    assert [event.payload["doubted"] for event in events_of(review, project.settings)] == [54]
    assert review.health.detectors[review.health.down_share > 0].tolist() == ["c"]
    assert "is published" in text
    assert "54 readings doubted." in text
    assert "| flow | 96.9% | 0.0% | 3.1% | 0.0% | 3.1% | 31.2% |" in text
    assert "| a | gain | 2022-01-14 | 24 h | 1,176 |\n| b | stuck | 2022-01-14 00:00 | 6 h | 294 |" in text
    assert keys(status_map(review.health, ZONE)) == ["good", "doubted", "gain"]
    assert "gain, doubted" in keys(detector_chart(project.settings, "a", [LAST_DAY]))
    assert "gain, doubted" not in keys(detector_chart(project.settings, "c", [LAST_DAY]))


def test_a_place_that_never_reported_is_down_but_does_not_count_against_the_day(project):
    provenance = Day(project).mark("a", ALL, "imputed", "unmeasured").gap("b", slice(6)).publish()
    assert lost_share(provenance) == 6 / 72
    assert reviewed(project).failing.tolist() == [False, True, False, False]


def test_legends_hold_every_fault(project):
    day = Day(project.configure(interval="15min"))
    for slot, fault in enumerate(FAULTS):
        day.mark("a", slot, "corrected", fault.name).mark("a", 48 + slot, "observed", fault.name)
    day.publish()
    for figure in (
        status_map(reviewed(project).health, ZONE),
        detector_chart(project.settings, "a", [LAST_DAY], "flow"),
    ):
        figure.draw_without_rendering()
        box = figure.legends[0].get_window_extent()
        assert len(keys(figure)) > len(FAULTS)
        assert 0 <= box.x0 < box.x1 <= figure.bbox.width
        assert figure.axes[0].bbox.height > figure.dpi / 2


def test_lasting_faults_say_since_when_and_for_how_long_they_are_corrected(project, monkeypatch):
    def with_episodes(recoveries, measures, axes):
        flow, speed = recoveries
        faulty, codes, values = flow.faulty.copy(), flow.codes.copy(), flow.values.copy()
        faulty[1], codes[1], values[1] = ~np.isnan(measures[0].values[1]), Reason.GAIN, 77
        cells, large = np.arange(values[0].size), Fact.PROVEN | Fact.ABRUPT | Fact.LARGE
        rise = {"since": date(2021, 6, 1), "factor": 2.0, "normal_from": date(2022, 2, 1)}
        claims = [
            Claim(0, 2, cells, Reason.GAIN, large | Fact.RISE, **rise),
            Claim(0, 1, cells, Reason.GAIN, large | Fact.FALL, since=date(2022, 1, 2), factor=0.5),
        ]
        return [replace(flow, faulty=faulty, codes=codes, values=values, verdict=decide(measures, claims)[0]), speed]

    watch_recovery(monkeypatch, with_episodes)
    project.run()

    text = report(project).replace("\\", "")
    assert "| a | flow | gain | 2022-01-02 | corrected | 2022-04-01 | – | It fell abruptly and far" in text
    assert "| b | flow | gain | 2021-06-01 | kept | – | 2022-02-01 | Nothing shows whether" in text
    assert "`trust` its first day" in text
    # The window has no good reading of it, and the estimates stand.
    assert project.output().query("detector_id == 'a' and measure == 'flow'").value.tolist() == [77] * 24


def test_a_network_factor_is_a_warning_and_a_degraded_day(project, monkeypatch):
    def with_factor(found, measures, axes):
        cells = np.arange(measures[0].values[0].size)
        claim = Claim(0, 0, cells, Reason.RESCALED, Fact.NETWORK_WIDE, figures={"factor": 0.1})
        return [replace(found[0], verdict=decide(measures, [claim])[0]), *found[1:]]

    watch_recovery(monkeypatch, with_factor)
    result = project.run()

    words = "'flow' is 0.1 times its usual level across the whole network"
    assert "is degraded" in result.out
    assert words in result.err
    assert "pfnc.day.degraded" in [event.name for event in events_of(reviewed(project), project.settings)]
    assert "readings that were due" not in report(project)
    with pytest.warns(UserWarning, match=words):
        clean_frame(readings(), measures={"flow": "count"}, interval="1h", timezone=ZONE, detector="station")


def test_names_appear_in_the_report_and_in_plots(project):
    (project.folder / "detectors.csv").write_text("detector,name\na,Main | <b>\n")
    Day(project.configure(detectors="detectors.csv")).gap("a").publish()
    assert r"| 1. a (Main \| \<b\>) | gap (ongoing) |" in report(project)

    chart = project.folder / "a.svg"
    assert project.pfnc("plot", "a", "--output", chart).code == 0
    assert "Detector a (Main | &lt;b&gt;)" in chart.read_text()
    (project.folder / "detectors.csv").unlink()
    result = project.pfnc("plot", "a", "--output", chart)
    assert (result.code, "lacks the detector's name" in result.err) == (0, True)
