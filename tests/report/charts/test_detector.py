from datetime import date

import numpy as np
import pytest
from matplotlib import dates

from pfnc_tasks.core.days import DAY
from pfnc_tasks.report.charts.detector import detector_chart
from pfnc_tasks.report.charts.labels import file_stem
from pfnc_tasks.report.published import table_if_readable
from tests.support.project import LAST_DAY
from tests.support.published import ALL, AWKWARD_NAMES, Day

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def lines(axes):
    """The points that are drawn, by label."""
    return {line.get_label(): line.get_xydata()[~np.isnan(line.get_ydata())] for line in axes.lines}


def test_each_reading_is_drawn_as_what_it_is(project):
    day = Day(project.configure(measures={"speed": {"unit": "mph"}})).gap("a", slice(2))
    day.mark("a", 8, "corrected", "spike").mark("a", 9, "observed", "event", raw=20).mark("a", 10, "observed", "stuck")
    day.mark("a", 11, "corrected", "out_of_range", raw=1e30).mark("a", 23, "missing", "gap").publish()
    flow, speed = detector_chart(day.settings, "a", [LAST_DAY]).axes
    assert (flow.get_ylabel(), speed.get_ylabel()) == ("flow\n(vehicles/1h)", "speed\n(mph)")
    drawn = lines(flow)
    assert {label: len(points) for label, points in drawn.items()} == {
        "reading, kept": 18,
        "estimate": 4,
        "expected": 1,
        "spike": 1,
        "stuck, doubted": 1,
        "event, kept": 1,
        "out of range, off the scale": 1,
    }
    assert [band.get_label() for band in flow.collections] == ["90% interval", "missing"]
    assert (f"{dates.num2date(drawn['spike'][0, 0]):%H:%M %Z}", drawn["spike"][0, 1]) == ("16:30 UTC", 99)
    assert flow.get_ylim()[1] < 110


@pytest.mark.parametrize("day", [LAST_DAY, date(2021, 11, 7), date(2021, 3, 14)])
def test_the_clock_is_local(project, day):
    Day(project, day).publish()
    axes = detector_chart(project.settings, "a", [day], "flow").axes[0]
    ticks = {label.get_text(): label.get_position()[0] for label in axes.get_xticklabels()}
    assert ticks[day.strftime("%a\n%d %b")] == pytest.approx(axes.get_xlim()[0], abs=1e-6)
    assert ticks["12:00"] == pytest.approx(axes.get_xlim()[1] - 0.5, abs=1e-6)


def test_no_line_crosses_a_day_that_is_not_published(project):
    days = [Day(project, day).publish().date for day in (LAST_DAY - 2 * DAY, LAST_DAY)]
    (line,) = detector_chart(project.settings, "a", days, "flow").axes[0].lines
    assert np.flatnonzero(np.isnan(line.get_ydata())).tolist() == [24]


@pytest.mark.parametrize("name", ["../x", r"$\oops{$"])
def test_plot_writes_a_png_in_the_working_folder(project, tmp_path, monkeypatch, name):
    Day(project, detectors=AWKWARD_NAMES).mark(name, ALL, "missing", "gap", "speed").publish()
    monkeypatch.chdir(tmp_path)
    result = project.pfnc("plot", name)
    (file,) = tmp_path.glob("*_2022-01-14.png")
    assert (result.out, file.read_bytes()[1:4]) == (f"Wrote {file.name}\n", b"PNG")


def test_file_names_are_plain_and_distinct():
    names = [*AWKWARD_NAMES, "x", "a_b", "a/b", "-x", "..", "é" * 300, "é" * 301]
    stems = set(map(file_stem, names))
    assert len(stems) == len(names)
    assert all(stem.replace("-", "_").join("aa").isidentifier() and stem[0] != "-" for stem in stems)
    assert max(len(stem.encode()) for stem in stems) < 200
    assert file_stem("007") == "007"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["07"], "No detector named '07' is published for 2022-01-14. Did you mean '007'?"),
        (["zzz"], "There are: '007', 'a', 'b', 'c'."),
        (["a", "--measure", "sped"], "Did you mean 'speed'?"),
        (["a", "--date", "2022-01-10"], "2022-01-10 is not published. The warehouse has 2022-01-14."),
        (["a", "--output", "a.doc"], "End its name with one of: .png"),
        (["a", "--output", "no/such/folder.svg"], "Could not write"),
    ],
)
def test_a_refusal_names_its_cause(project, arguments, cause):
    Day(project).publish()
    result = project.pfnc("plot", *arguments)
    assert result.code == 1
    assert cause in result.err


def test_an_empty_warehouse_says_what_to_do(project):
    assert "Clean a day first" in project.pfnc("plot", "a").err


def test_the_other_direction_is_drawn_before_a_lane_and_never_a_total(project):
    (project.folder / "sites.csv").write_text(
        "detector,site,direction,sum_of\na,Bridge,N,\nb,Bridge,N,\nc,Bridge,S,\n007,Bridge,,a + b + c\n"
    )
    Day(project.configure(detectors="sites.csv")).mark("c", 3, "corrected", "spike").publish()
    table = table_if_readable(project.settings, "")
    drawn = lines(detector_chart(project.settings, "a", [LAST_DAY], "flow", table).axes[0])
    assert [(label, len(points)) for label, points in drawn.items() if "site" in label] == [
        ("at its site: c", 23),
        ("at its site: b", 24),
    ]


@pytest.mark.parametrize(("unit", "label", "slots"), [(None, "vehicles/day", 24), ("veh/h", "veh/h, daily mean", 1)])
def test_a_daily_chart_has_each_days_total_as_what_it_is(project, unit, label, slots):
    project.configure(measures={"flow": {"unit": unit}})
    days = [Day(project, LAST_DAY - age * DAY) for age in (3, 2, 1, 0)]
    days[0].gap("a", 3).mark("a", 4, "corrected", "spike")
    days[1].mark("a", ALL, "corrected", "gain", raw=25)
    days[2].mark("a", ALL, "observed", "gain", raw=100)
    days[3].gap("a")
    dates = [day.publish().date for day in days]
    (axes,) = detector_chart(project.settings, "a", dates, "flow", daily=True).axes
    assert axes.get_ylabel() == f"flow\n({label})"
    assert {name: (points[:, 1] / slots).tolist() for name, points in lines(axes).items()} == {
        "reading, kept": [50],
        "estimate": [50, 50],
        "expected": [50],
        "gain": [25],
        "gain, doubted": [100],
    }
