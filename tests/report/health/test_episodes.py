"""A footer's episode names and dates a fault, whatever else the last day's slots hold."""

from functools import partial

import pytest

from pfnc_tasks import health
from pfnc_tasks.core.days import DAY
from tests.support import published
from tests.support.project import LAST_DAY
from tests.support.published import ALL, Day, episode

EVENINGS = {"spike": ("spike", 23), "spikes": ("spike", 21), "stuck": ("stuck", 19), "zeros": ("zeros", 12)}
HOURS = {"all day": (0, 24), "by day": (6, 19), "at night": (0, 5), "one hour": (8, 9)}


def problems(days, episodes):
    """Only the last day's footer lists the episodes."""
    project = days.publish(but=[0])
    days.days[0].publish(episodes=episodes)
    return health(project.config, start=LAST_DAY).set_index("detector_id").query("problem != ''")


def described(table):
    return {
        name: (row.problem, (LAST_DAY - row.since).days, row.factor, row.suspected) for name, row in table.iterrows()
    }


@pytest.mark.parametrize("corrected", [False, True])
def test_a_short_fault_in_the_evening_changes_nothing(weeks, corrected):
    cases = {
        f"{hours}, {other}, {day}": (hours, other, day) for hours in HOURS for other in EVENINGS for day in (-1, 0)
    }
    days = weeks([*cases, "sound"], 5)
    for name, (hours, other, day) in cases.items():
        for number in range(-4, 1):
            start, stop = (24 * number + hour for hour in HOURS[hours])
            days.mark(name, start, stop, "corrected" if corrected else "observed", "gain", measure="flow", raw=20)
        reason, hour = EVENINGS[other]
        days.fault(name, reason, 24 * day + hour, 24 * day + 24)
    found = described(problems(days, {"flow": [episode(name, "gain", 40, 0.6, corrected=corrected) for name in cases]}))
    assert found == dict.fromkeys(cases, ("gain", 40, 0.6, not corrected))


def test_a_corrected_episode_goes_first_and_then_the_newest(weeks):
    days = weeks("abcd", 3).fault("a", "gain", -24).fault("b", "clock", -48).fault("d", "gain", -48)
    days.mark("c", -48, status="observed", reason="gain")
    flow = [
        *(episode("a", "gain", 1, 0.5, corrected=True), episode("a", "gain", 100, 0.7)),
        *(episode("b", "drift", 9, 0.8, corrected=True), episode("b", "clock", 3)),
        *(episode("c", "gain", 5, 0.6), episode("c", "drift", 50, 0.8)),
        episode("d", "gain", 20, 0.5, corrected=True),
    ]
    table = problems(days, {"flow": flow, "speed": [episode("d", "gain", 2, 0.7, corrected=True)]})
    assert described(table) == {
        "a": ("gain", 1, 0.5, False),
        "b": ("drift", 9, 0.8, False),
        "c": ("gain", 5, 0.6, True),
        "d": ("gain", 2, 0.7, False),
    }
    assert table.diagnosis["d"].startswith("Its speed reads 0.7 times")


def test_the_slots_still_tell_of_repairs_silences_and_other_faults(weeks):
    days = weeks(["repaired", "repaired, spike", "silent", "stuck", "brief doubt", "unknown", "sound"], 4)
    days.fault("repaired", "gain", -99, 12).fault("repaired, spike", "gain", -99, 12)
    days.fault("repaired, spike", "spike", 23).fault("silent", "gain", -99).mark("silent", -30)
    days.fault("stuck", "stuck", -20).fault("unknown", "stuck", -20)
    days.mark("brief doubt", 0, status="observed", reason="gain").fault("brief doubt", "spike", 23)
    episodes = [episode(name, "gain", 30, 0.5, corrected=True) for name in ("repaired", "repaired, spike", "silent")]
    episodes += [episode("brief doubt", "gain", 0, 0.5), episode("unknown", "of_a_later_release", 9)]
    found = {name: facts[:2] for name, facts in described(problems(days, episodes)).items()}
    assert found == {"silent": ("gap", 2), "stuck": ("stuck", 1), "unknown": ("stuck", 1)}


def test_detectors_whose_episodes_began_in_the_same_hour_share_a_cause(weeks):
    days = weeks("abcdef", 3)
    for name in "abc":
        days.fault(name, "zeros", -30)
    table = problems(days, [episode(name, "zeros", 2, corrected=True) for name in "abc"])
    assert table.scope.to_dict() == dict.fromkeys("abc", "group")


def test_a_fault_that_is_only_flagged_is_not_called_suspected(project):
    day = Day(project.configure(on_fault="flag")).mark("a", ALL, "observed", "gain", "flow")
    day.publish(episodes={"flow": [episode("a", "gain", 9, 0.5)]})
    row = health(project.config).iloc[0]
    assert (row.problem, row.since, row.suspected) == ("gain", LAST_DAY - 9 * DAY, False)


def test_a_wrong_clock_is_told_from_a_wrong_date(weeks):
    hours = {"a": 1, "b": -48}
    days = weeks("abc", 3).fault("a", "clock", -48).fault("b", "clock", -48)
    faults = [episode(name, "clock", 2, corrected=True) for name in hours]
    table = problems(days, [one.model_copy(update={"figures": {"hours": hours[one.detector]}}) for one in faults])
    assert table.diagnosis["a"].startswith("Its clock is 1 h ahead.")
    assert table.diagnosis["b"] == "Its date seems to be 2 days behind. Set the controller's date."


def test_another_time_zone_is_the_feeds_problem_from_its_first_day(project, monkeypatch):
    monkeypatch.setattr(published, "Diagnostics", partial(published.Diagnostics, network_hours=-8))
    Day(project).mark(ALL, ALL, "observed", "clock").publish()
    table = health(project.config)
    assert (set(table.problem), set(table.scope)) == ({"clock"}, {"feed"})
    assert table.diagnosis[0].startswith("The whole feed's clock is 8 h behind.")
