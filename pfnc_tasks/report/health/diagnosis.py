"""A problem in plain words, for whoever sends out a crew."""

from pfnc_tasks.core.days import HOURS
from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.core.wording import counted
from pfnc_tasks.report.health.scopes import Scope
from pfnc_tasks.report.health.spells import Spell
from pfnc_tasks.report.health.symptoms import Symptom

_FAULTS = {
    "zeros": ("Reads only zero", "Check the loop and its card, unless the road is closed."),
    "nearly_dead": ("Counts almost nothing", "Check the loop, unless the road is closed."),
    "stuck": ("Stuck on one value", "Restart the detector or its controller."),
    "frozen": ("Frozen near one value", "Restart the detector or its controller."),
    "blind": (
        "Counts next to nothing at the same hours of many days",
        "Check its battery and any timer, and look for glare or parked vehicles.",
    ),
    "chatter": ("Counts extra vehicles at random", "Check for crosstalk, and the sensitivity."),
    "flicker": ("Misses vehicles at random", "Check for a loose contact."),
    "capped": ("Stops at a ceiling", "Check the counter's range."),
    "clock": ("Its clock is wrong", "Set the controller's time and time zone."),
    "swapped": ("Sends another detector's readings", "Check the wiring and the ids."),
    "resent": ("Sends an earlier day again", "Check the logger and its upload."),
    "spike": ("Gives wild readings", "Check for interference."),
    "inconsistent": ("Its measures contradict each other", "Check its setup, and both loops of a pair."),
    "out_of_range": ("Gives impossible values", "Check its unit, and whether they are error codes."),
}
"""What is wrong, and what to check. A fault that is not here is described by its `Reason.meaning`."""

_ABOUT = 0.1  # a factor this close, relatively, to a half or to two is called so


def diagnosis(spell: Spell, symptom: Symptom, scope: Scope) -> str:
    if spell.reason == "gap":
        return _silence(spell, symptom, scope)
    kept = "Only suspected, so the readings are kept. " * spell.suspected
    if symptom.hours:
        what, check = _clock(symptom.hours, scope)
        return f"{what}. {kept}{check}"
    what, check = _fault(spell.reason, symptom)
    if not symptom.whole and symptom.factor is None:
        what += f" ({', '.join(symptom.measures)})"
    if spell.intermittent and spell.reason not in ("blind", "capped"):
        what += ", on and off"
    if scope.kind != "detector":
        what += f", {_company(scope)}"
        check = "Check what they share, unless the road is closed."
    if scope.kind == "feed":
        check = "Check the feed for a load cut short, or another unit or interval."
    return f"{what}. {kept}{check}".strip()


def _silence(spell: Spell, symptom: Symptom, scope: Scope) -> str:
    if symptom.partial:
        return "Counts only part of its lanes or its time. Check each lane's loop, and the polling."
    if not symptom.whole:
        return f"Sends no {' or '.join(symptom.measures)}, but its other measures arrive. Check its setup."
    if spell.intermittent:
        return "Silent for part of every day. Check its battery and its link."
    return {
        "detector": "One detector is silent. Check its power and its link.",
        "cabinet": f"A whole cabinet is silent: {scope.size:,} detectors at one site. Check its power and its link.",
        "road": f"A whole road is silent: {scope.size:,} detectors on {scope.road}. Check the link that they share.",
        "group": f"Fell silent {_company(scope)}. Check the cabinet or the link that they share.",
        "feed": "The feed is down. Check the central system and its load, not the detector.",
    }[scope.kind]


def _clock(hours: float, scope: Scope) -> tuple[str, str]:
    way, (days, rest) = "ahead" if hours > 0 else "behind", divmod(abs(hours), HOURS)
    if scope.kind == "feed":
        what = f"The whole feed's clock is {abs(hours):g} h {way}"
        return what, "Check the feed's time zone, and source.timestamp_zone, not the detector."
    if not rest:  # the weekdays alone cannot tell one week from the next
        return f"Its date seems to be {counted(int(days), 'day')} {way}", "Set the controller's date."
    return f"Its clock is {abs(hours):g} h {way}", _FAULTS["clock"][1]


def _fault(reason: str, symptom: Symptom) -> tuple[str, str]:
    if reason in _FAULTS:
        return _FAULTS[reason]
    if (factor := symptom.factor) is None:
        return Reason[reason.upper()].meaning.removesuffix("."), ""
    slowly = ", after a slow drift" * (reason == "drift")
    if not symptom.is_count:
        return f"Its {symptom.measures[0]} reads {factor:.2g} times what it should{slowly}", "Check its calibration."
    if factor < 1:
        amount = "half" if abs(2 * factor - 1) <= _ABOUT else f"{1 - factor:.0%}"
        return f"Undercounting by {amount}{slowly}", "Check for a dead lane."
    what = "Counting double" if abs(factor / 2 - 1) <= _ABOUT else f"Overcounting by {factor - 1:.0%}"
    return what + slowly, "Check for a lane that is counted twice."


def _company(scope: Scope) -> str:
    if scope.kind == "feed":
        return "like the whole network"
    where = " at its site" if scope.kind == "cabinet" else f" on {scope.road}" if scope.road else ""
    return f"together with {scope.size - 1:,} other{'s' * (scope.size > 2)}{where}"
