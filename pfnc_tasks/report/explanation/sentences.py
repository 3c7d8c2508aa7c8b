"""An explanation in plain words."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime, time

from pfnc_tasks.core.days import DAY
from pfnc_tasks.core.reasons import Reason
from pfnc_tasks.core.wording import counted, printable, some_of
from pfnc_tasks.recovery import rules
from pfnc_tasks.report.charts.labels import figure
from pfnc_tasks.report.explanation.figures import figures_sentence
from pfnc_tasks.report.explanation.stretch import ComparedWith, Explanation, Stretch
from pfnc_tasks.warehouse.evidence import AppliedOverride
from pfnc_tasks.warehouse.provenance import Provenance

_HEADINGS = {
    "replaced": "replaced",
    "flagged": "flagged, and kept",
    "doubted": "doubted, and kept",
    "event": "real traffic, and kept",
    "estimated": "estimated",
    "missing": "left missing",
}
_STATES = {
    "pending": "It is not applied yet.",
    "no effect": "It changes no value.",
    "other days": "It is about other days, which this one draws on.",
    "withdrawn": "It has been withdrawn since the day was cleaned.",
}
_TIMES_LISTED = 6


def sentences_of(stretch: Stretch, footer: Provenance) -> Iterator[str]:
    """Why the stretch has its verdict, and where its values come from."""
    reason = Reason[(stretch.reason or "none").upper()]
    if stretch.rule:
        yield f"Rule `{stretch.rule}`: {_purpose(stretch.rule) or reason.meaning}"
    elif reason is Reason.GAP:
        yield "There is no reading." if stretch.raw is None else "The readings cover only part of their slots."
    elif reason:
        yield reason.meaning
    if stretch.follows:
        yield f"It shares the verdict on {printable(stretch.follows[1])} of {printable(stretch.follows[0])}."
    yield from filter(None, (stretch.why, figures_sentence(stretch.figures, stretch.limits)))
    if stretch.since:
        yield f"It began on {stretch.since}."
    if stretch.compared_with:
        yield from _comparison(stretch.compared_with)
    if not stretch.rule and (reason > Reason.GAP or reason is Reason.EVENT):
        yield "The rule and its thresholds were not recorded."
    yield from _outcome(stretch, footer, reason)


def paragraphs_of(explanation: Explanation) -> Iterator[tuple[str, str]]:
    """Headings, each with its text. Stretches with the same explanation share one."""
    seen = f"with the rows up to {explanation.last_seen}"
    opening = [f"The day is {explanation.edition}, and was cleaned {seen}. Times are in {explanation.timezone}."]
    if not explanation.has_evidence:
        opening.append("The release that wrote it kept no evidence: `pfnc backfill --force` cleans it again.")
    if explanation.stale:
        opening.append("A decision or an override has changed since: `pfnc decisions --apply` cleans it again.")
    if not explanation.stretches:
        opening.append("Every reading was kept as it came, and none is doubted or missing.")
    yield f"Detector {printable(explanation.detector)} on {explanation.date}", " ".join(opening)
    alike = defaultdict[tuple[str, str, str], list[Stretch]](list)
    for one in explanation.stretches:
        alike[one.measure, one.verdict, one.explanation].append(one)
    for (measure, verdict, text), some in alike.items():
        times = some_of((f"{one.start:%H:%M} to {_clock(one.end)}" for one in some), _TIMES_LISTED)
        reason = f" ({some[0].reason})" if some[0].reason not in (None, "event") else ""
        amounts = _amounts(some, is_count=measure in explanation.counts)
        yield f"{printable(measure)}, {times}: {_HEADINGS[verdict]}{reason}", f"{amounts} {text}"
    others = {one.decision for one in explanation.decisions}
    yield from (_override(one) for one in explanation.overrides if one.decision not in others)
    yield from (_override(one, _STATES[one.state]) for one in explanation.decisions)


def _purpose(rule: str) -> str:
    """The first line of the rule's module, less its pointers to other code. Empty for a rule that is gone."""
    if rule == "score":
        return "Readings that are far from the detector's own at that time on similar days, and that no rule suspects."
    text = getattr(rules, rule).__doc__ if rule in rules.NAMES else None
    return re.sub(r" \([\w/.]+\)", "", (text or "").partition("\n")[0])


def _comparison(compared: ComparedWith) -> Iterator[str]:
    parts = []
    if compared.normal_span:
        first, last = compared.normal_span
        parts.append(f"its own profile over {counted(compared.normal_days, 'day')} from {first} to {last}")
    if compared.site:
        parts.append(f"the rest of its site ({some_of(map(printable, compared.site))})")
    if compared.peers:
        parts.append(f"the detectors that follow it most closely ({some_of(map(printable, compared.peers))})")
    if parts:
        yield f"It was compared with {'; with '.join(parts)}."
    if compared.holiday:
        yield "The day is a public holiday, and its expectation allows for that."


def _outcome(stretch: Stretch, footer: Provenance, reason: Reason) -> Iterator[str]:
    if stretch.verdict == "missing":
        yield (
            "Nothing supports an estimate: the detector was silent for longer than max_gap_days, was out of service, "
            "had no vehicle to measure, or never reports this."
        )
    elif stretch.verdict == "flagged":
        yield 'It is kept because on_fault is "flag", or because nothing supports an estimate.'
    elif stretch.verdict == "doubted":
        yield "`pfnc decide` settles it."
    elif stretch.verdict != "event" and reason is not Reason.UNMEASURED:
        source = "the readings with the fault undone, and " if stretch.figures.keys() & {"factor", "hours"} else ""
        yield (
            f"The values rest on {source}its own good readings and those of the other detectors, "
            f"from {footer.window_start} to {footer.window_end}."
        )


def _amounts(stretches: Sequence[Stretch], *, is_count: bool) -> str:
    slots, parts = sum(one.slots for one in stretches), []
    for name, word in (("raw", "read"), ("expected", "expected"), ("value", "published")):
        if known := [(value, one.slots) for one in stretches if (value := getattr(one, name)) is not None]:
            total = sum(value if is_count else value * weight for value, weight in known)
            parts.append(f"{word} {figure(total if is_count else total / sum(weight for _, weight in known))}")
    how = "" if slots == 1 else " in all" if is_count else " on average"
    return f"{counted(slots, 'slot')}{how}: {', '.join(parts)}." if parts else f"{counted(slots, 'slot')}."


def _override(one: AppliedOverride, state: str = "") -> tuple[str, str]:
    source = f"Decision {one.decision}" if one.decision else "Override"
    span = [f"from {_moment(one.start)}"] if one.start else []
    span += [f"to {_moment(one.end, is_end=True)}"] if one.end else []
    heading = " ".join([f"{source}: {one.action}", *filter(None, [one.measure]), *span])
    text = [f"By {one.author}." if one.author else "", f"Note: {one.note}" if one.note else "It has no note."]
    text = [state, "It holds for as long as that fault lasts." * (one.action == "confirm"), *text]
    return printable(heading), printable(" ".join(filter(None, text)))


def _moment(moment: datetime, *, is_end: bool = False) -> str:
    return str(moment.date() - is_end * DAY) if moment.time() == time() else f"{moment:%Y-%m-%d %H:%M}"


def _clock(end: datetime) -> str:
    return "24:00" if end.time() == time() else f"{end:%H:%M}"
