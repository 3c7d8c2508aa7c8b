"""Which problems are open, since when, and what they are called."""

from datetime import date

import numpy as np
import pytest

from pfnc_tasks import health
from pfnc_tasks.core.days import DAY
from pfnc_tasks.core.reasons import Reason, Status
from tests.support.project import LAST_DAY, make_project, readings
from tests.support.published import ALL, Day, episode

OPEN = {
    "silent": ("gap", 9, "new", "One detector is silent"),
    "evening": ("gap", 14, "new", "One detector is silent"),
    "again": ("gap", 13, "recurring", "One detector is silent"),
    "long gone": ("gap", 4, "ongoing", "One detector is silent"),
    "nightly": ("gap", 10, "new", "Silent for part of every day"),
    "no speed": ("gap", 11, "new", "Sends no speed"),
    "speed long gone": ("gap", 5, "ongoing", "Sends no speed"),
    "one lane": ("gap", 12, "new", "Counts only part of its lanes"),
    "half": ("gain", 6, "ongoing", "Undercounting by half"),
    "double": ("gain", 14, "new", "Counting double"),
    "slow": ("gain", 13, "new", "Its speed reads 0.7 times"),
    "doubted": ("gain", 11, "new", "Only suspected"),
    "stuck, then a gap": ("stuck", 12, "new", "Stuck on one value"),
    "stuck, then dead": ("gap", 13, "recurring", "One detector is silent"),
    "weak, then stuck": ("stuck", 13, "recurring", "Stuck on one value"),
    "quiet road": ("stuck", 14, "new", "Stuck on one value (speed)"),
    "capped today": ("capped", 14, "new", "Stops at a ceiling"),
    "capped": ("capped", 11, "new", "Stops at a ceiling"),
}
SOUND = ("sound", "spike", "blip", "ended", "just ended", "repaired", "jam", "brief doubt", "excluded", "counts only")


@pytest.fixture(scope="module")
def network(weeks):
    days = weeks([*OPEN, *SOUND], 12)
    days.mark("silent", -5 * 24 + 22).mark("evening", 19).mark("again", -9 * 24, -8 * 24).mark("again", -20)
    days.mark("long gone", -10 * 24 + 3).mark("long gone", -3 * 24 + 3, status="missing")
    days.mark("no speed", -3 * 24 + 5, measure="speed")
    days.mark("speed long gone", -9 * 24 + 7, measure="speed")
    days.mark("speed long gone", -2 * 24 + 7, status="missing", measure="speed")
    days.mark("one lane", -48, status="corrected", measure="flow")
    for number in range(-4, 1):
        days.mark("nightly", 24 * number, 24 * number + 7)
        days.fault("capped", "capped", 24 * max(number, -3) + 7, 24 * max(number, -3) + 10)
        days.days[number].cells["raw"][days.days[0].detectors.index("one lane")] = 30
    days.fault("half", "gain", -8 * 24 + 9, measure="flow", raw=25).mark("half", -100, -70)
    days.fault("double", "gain", 10, measure="flow", raw=100).fault("slow", "gain", -24, measure="speed", raw=35)
    days.mark("doubted", -72, status="observed", reason="gain", raw=40)
    days.fault("stuck, then a gap", "stuck", -40).mark("stuck, then a gap", 20)
    days.fault("stuck, then dead", "stuck", -100).mark("stuck, then dead", -12)
    days.fault("weak, then stuck", "gain", -200).fault("weak, then stuck", "stuck", -6)
    days.fault("quiet road", "stuck", 8, measure="speed").mark("quiet road", 21, reason=None, measure="speed")
    days.fault("capped today", "capped", 14, 18)
    days.fault("spike", "spike", 23).mark("blip", 22).mark("ended", -200, 12).mark("just ended", -50, 23)
    days.fault("repaired", "gain", -100, 18).mark("repaired", 23).mark("jam", -30, status="observed", reason="event")
    days.mark("brief doubt", 0, status="observed", reason="gain").fault("excluded", "manual", -100)
    days.mark("counts only", -999, status="missing", measure="speed")
    days.mark(ALL, -7 * 24 - 3, -6 * 24 + 4)  # an outage of the feed, which has ended
    return days.publish()


def by_detector(project, **options):
    return health(project.config, **options).set_index("detector_id")


@pytest.mark.parametrize("start", [None, LAST_DAY])
def test_open_problems_have_their_true_first_day_whatever_the_start(network, start):
    table = by_detector(network, start=start)
    found = {name: (row.problem, row.since.day, row.recurrence) for name, row in table.iterrows() if row.problem}
    assert found == {name: expected[:3] for name, expected in OPEN.items()}
    assert [name for name, (*_, words) in OPEN.items() if words not in table.diagnosis[name]] == []
    assert table.since[list(SOUND)].isna().all()


def test_the_worst_come_first_and_the_shares_add_up(network):
    table = by_detector(network)
    proved = table.good_share[: len(OPEN) - 1]
    assert (table.index[len(OPEN) - 1], table.index[0]) == ("doubted", "long gone")
    assert proved.is_monotonic_increasing
    assert table.good_share[len(OPEN) :].is_monotonic_increasing
    assert table.filter(like="_share").sum(axis=1).tolist() == pytest.approx([1] * len(table))
    assert table.good_share[["sound", "jam", "counts only"]].tolist() == pytest.approx([1 - 31 / 288] * 3)
    assert table.good_share["spike"] == pytest.approx(1 - 32 / 288)
    assert (set(table.days), table.factor["half"]) == ({12}, 0.5)


def test_problems_are_those_open_at_the_end_that_is_asked_for(network):
    table = by_detector(network, end="2022-01-12")
    assert (table.problem["ended"], table.problem["again"], table.problem["stuck, then dead"]) == ("gap", "", "stuck")


def test_a_feed_that_is_down_is_told_from_its_detectors(network):
    table = by_detector(network, end="2022-01-07")
    own = table[table.scope != "feed"]
    assert own.problem.to_dict() == {
        "long gone": "gap",
        "speed long gone": "gap",
        "half": "gain",
        "ended": "gap",
        "weak, then stuck": "gain",
    }
    feed = table.loc["sound"]
    assert (feed.problem, feed.since, feed.diagnosis[:17]) == ("gap", date(2022, 1, 6), "The feed is down.")


def test_shared_causes(weeks):
    places = [(f"{road}{mile}{lane}", road, mile) for road in "AB" for mile in range(3) for lane in "xy"]
    table = "detector,road,position\n" + "".join(f"{name},{road},{mile}\n" for name, road, mile in places)
    days = weeks([*(name for name, *_ in places), *"pqrstu"], 3, table)
    for name in ("A0x", "A0y", "A1x", *(name for name, road, _ in places if road == "B")):
        days.mark(name, -10 if name == "A1x" else -14)
    for name in "pqr":
        days.mark(name, 5)
    found = by_detector(days.mark("s", 9).publish()).query("problem != ''")
    assert found.groupby("scope").groups.keys() == {"cabinet", "detector", "road", "group"}
    assert [sorted(found.index[found.scope == scope]) for scope in ("cabinet", "detector", "group")] == [
        ["A0x", "A0y"],
        ["A1x", "s"],
        ["p", "q", "r"],
    ]
    assert found.diagnosis["B2y"].startswith("A whole road is silent: 6 detectors on B.")


def test_every_detector_is_accounted_for(weeks):
    table = (
        "detector,start,end,replaces\nnever,,,\nretired,,2022-01-12,\nlong retired,,2020-01-01,\nplanned,2030-01-01,,\n"
        "7,,,\nold,,,\nsuccessor,,,old\n"
    )
    project = weeks([], 0, table).project
    before = ["007", "a", "vanished", "retired", "old"]
    Day(project, LAST_DAY - 2 * DAY, before).gap("retired").publish(filtered_out=["filtered"])
    for day in (LAST_DAY - DAY, LAST_DAY):
        Day(project, day, ["007", "a", "installed", "successor"]).publish(filtered_out=["filtered"])
    found = by_detector(project)
    assert {name: (row.days, round(row.good_share, 2), row.problem) for name, row in found.iterrows()} == {
        "filtered": (3, 0, "gap"),
        "never": (3, 0, "gap"),
        "vanished": (3, 0.33, "gap"),
        "retired": (1, 0, ""),
        "old": (1, 1, ""),
        **dict.fromkeys(["007", "a"], (3, 1, "")),
        **dict.fromkeys(["installed", "successor"], (2, 1, "")),
    }
    assert found.since_exact[["never", "vanished"]].tolist() == [False, True]
    assert found.diagnosis["retired"] == "Out of service."


def test_the_footer_dates_a_fault_that_is_older_than_the_files(project):
    fault = episode("a", "gain", 105, 0.64)
    Day(project).mark("a", ALL, "observed", "gain", "flow").publish(episodes=[fault])
    row = by_detector(project).loc["a"]
    assert (row.since, row.since_exact, row.suspected) == (date(2021, 10, 1), True, True)
    assert row.diagnosis.startswith("Undercounting by 36%.")


def test_the_history_dates_a_silence_that_is_older_than_the_files(tmp_path):
    frame = readings(gaps=0)
    project = make_project(tmp_path, frame[(frame.station != "a") | (frame.timestamp < "2022-01-10 15:00")])
    project.run()
    found = by_detector(project).query("problem != ''")
    assert (found.since.to_dict(), found.since_exact.all()) == ({"a": date(2022, 1, 10)}, True)


def test_a_problem_is_followed_far_back_and_across_unpublished_days(weeks):
    days = weeks("ab", 50, measures={"speed": None}).mark("a", -47 * 24 + 1).mark("a", -49 * 24, -48 * 24 - 9)
    project = days.publish(but=range(-30, -3))
    row = by_detector(project, start=LAST_DAY).loc["a"]
    assert (row.since, row.days, row.recurrence) == (LAST_DAY - 47 * DAY, 1, "recurring")


def test_a_long_outage_of_the_feed_or_of_a_measure_is_not_forgotten(weeks):
    days = weeks("abc", 40).fault("a", "stuck", -22 * 24).mark("b", -36 * 24, measure="speed")
    days.mark("b", -29 * 24, status="missing", measure="speed").mark(ALL, -19 * 24 + 5).mark(
        ALL, -12 * 24, status="missing"
    )
    project = days.publish()
    table = by_detector(project, start=LAST_DAY)
    assert {
        name: (row.problem, (LAST_DAY - row.since).days, row.scope) for name, row in table.drop("b").iterrows()
    } == {
        "a": ("stuck", 22, "detector"),
        "c": ("gap", 19, "feed"),
    }
    assert by_detector(project, end=LAST_DAY - 20 * DAY).since["b"] == LAST_DAY - 36 * DAY


@pytest.mark.parametrize("interval", [1, 4])
def test_any_onset_is_dated_and_any_repair_is_seen_among_gaps_and_spikes(weeks, interval):
    rng, names = np.random.default_rng(interval), [f"{number:03d}" for number in range(300)]
    days, expected = weeks(names, 6, interval=f"{interval}h"), {}
    slots = 24 // interval
    timeline = np.concatenate([days.days[number].cells for number in range(-5, 1)], axis=2)
    for row, name in enumerate(names):
        timeline[row, :, rng.integers(6 * slots)][["status", "reason"]] = Status.CORRECTED, Reason.SPIKE
        reason = rng.choice([Reason.GAP, Reason.GAIN, Reason.STUCK, Reason.ZEROS])
        start, is_open = rng.integers(slots, 5 * slots), row % 3 == 0
        timeline[row, :, start - 2 : start][["status", "reason"]] = Status.OBSERVED, Reason.NONE
        stop = 6 * slots if is_open else rng.integers(start, 6 * slots)
        status = Status.IMPUTED if reason == Reason.GAP else Status.CORRECTED
        timeline[row, :, start:stop][["status", "reason"]] = status, reason
        timeline[row, :, rng.integers(start + 1, 5 * slots + 1)][["status", "reason"]] = Status.IMPUTED, Reason.GAP
        if is_open:
            expected[name] = Reason(reason).name.lower(), LAST_DAY - (5 - start // slots) * DAY
        else:
            timeline[row, :, -1][["status", "reason"]] = Status.OBSERVED, Reason.NONE
    timeline["raw"][timeline["reason"] == Reason.GAP] = np.nan
    for number, cells in enumerate(np.split(timeline, 6, axis=2), -5):
        days.days[number].cells = cells
    found = by_detector(days.publish(), start=LAST_DAY).query("problem != ''")
    assert {name: (row.problem, row.since) for name, row in found.iterrows()} == expected


def test_one_wild_reading_of_a_daily_counter_is_no_problem(project):
    Day(project.configure(interval="24h")).mark("a", ALL, "corrected", "spike").publish()
    assert set(health(project.config).problem) == {""}


def test_a_network_that_is_off_by_one_factor_is_the_feeds_problem(project):
    Day(project).mark(ALL, ALL, "observed", "rescaled", "flow", raw=5).publish()
    table = health(project.config)
    assert (set(table.problem), set(table.scope), set(table.factor)) == ({"rescaled"}, {"feed"}, {0.1})


@pytest.mark.parametrize("outage", [(2, 20), (6, 24), (-20, 24)])
def test_an_outage_of_the_feed_does_not_change_what_a_detector_lacks(weeks, outage):
    days = weeks("abcd", 5).mark("a", -80, measure="speed").mark("b", -80).mark(ALL, *outage)
    table = by_detector(days.publish())
    assert (table.diagnosis["a"][:14], table.diagnosis["b"][:22]) == ("Sends no speed", "One detector is silent")


def test_a_detector_that_files_no_longer_list_is_silent_until_it_is_retired(weeks):
    project = weeks([], 0, "detector,end\nretired,2021-09-01\n", window_days=7).project
    for back in (*range(150, 130, -1), 1, 0):
        Day(project, LAST_DAY - back * DAY, ["a", "b", *["lost", "retired"] * (138 <= back < 145)]).publish()
    table = by_detector(project, start=LAST_DAY)
    assert table.problem.to_dict() == {"lost": "gap", "a": "", "b": ""}
    assert (table.since["lost"], table.good_share["lost"]) == (LAST_DAY - 137 * DAY, 0)
