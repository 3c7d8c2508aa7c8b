"""The report's list of open problems. It is that of `pfnc health`, with the newest first."""

from collections.abc import Hashable, Iterator, Sequence

from matplotlib.figure import Figure

from pfnc_tasks.config import Settings
from pfnc_tasks.core.days import from_instant
from pfnc_tasks.core.wording import counted, some_of
from pfnc_tasks.report.charts.canvas import PAGE_INCHES, new_figure
from pfnc_tasks.report.charts.readings import Panel, draw_panels
from pfnc_tasks.report.charts.trace import traces_by_detector
from pfnc_tasks.report.health.problems import Problem
from pfnc_tasks.report.markdown import escaped, image, table
from pfnc_tasks.report.review import Review
from pfnc_tasks.warehouse.store import Store

_LISTED, _DRAWN, _NAMED = 25, 10, 20
_MOST_SHARING = 10  # detectors with one cause that each get a line


def maintenance_list(review: Review, settings: Settings) -> Iterator[str]:
    problems = review.problems
    yield "#### Open problems"
    yield _summary(review, settings)
    if lines := _lines(problems):
        rows = (_row(number, line, review, settings) for number, line in enumerate(lines[:_LISTED], 1))
        yield table(["Detector", "Problem", "Since", "Diagnosis"], rows, text_columns=4)
    if rest := [review.label(problem.detector) for line in lines[_LISTED:] for problem in line]:
        yield f"Also open: {escaped(some_of(rest, _NAMED))}. `pfnc health` lists them all."
    if chart := _chart(lines[:_LISTED], review, settings):
        yield image("Readings of the worst detectors", chart)
    open_now = {problem.detector for problem in problems}
    if others := [review.label(name) for name in review.health.detectors[review.failing] if name not in open_now]:
        yield f"Failing during the day, with no problem open at its end: {escaped(some_of(others, _NAMED))}."


def _summary(review: Review, settings: Settings) -> str:
    opening = "No problem is open at the end of the day."
    if problems := review.problems:
        recent = sum(problem.is_recent for problem in problems)
        opening = f"{counted(len(problems), 'detector')} with a problem at the day's end ({recent:,} from this week)."
    if not review.health.feed_was_up:
        return f"{opening} The feed was down for too much of the day to tell which detectors are failing."
    return (
        f"{opening} {counted(int(review.failing.sum()), 'detector')} failing ({int(review.new.sum()):,} newly): "
        f"silent or faulty for {settings.alerts.failing_share:.0%} of the day or more."
    )


def _lines(problems: Sequence[Problem]) -> list[list[Problem]]:
    """A problem of the feed, or of many detectors together, takes one line. Else it would hide all the others."""
    lines: dict[Hashable, list[Problem]] = {}
    for one in problems:
        shared = one.scope.kind == "feed" or one.scope.size > _MOST_SHARING
        lines.setdefault((one.spell.reason, one.scope) if shared else one.detector, []).append(one)
    return list(lines.values())


def _who(line: Sequence[Problem], review: Review) -> str:
    return review.label(line[0].detector) + (f" and {len(line) - 1:,} more" if len(line) > 1 else "")


def _row(number: int, line: Sequence[Problem], review: Review, settings: Settings) -> list[str]:
    problem, spell = line[0], line[0].spell
    since = f"{spell.since}{'' if spell.exact else ' or earlier'}"
    if spell.onset is not None:
        since = f"{from_instant(spell.onset, settings.timezone):%Y-%m-%d %H:%M}"
    state = "acknowledged" if all(one.acknowledged for one in line) else problem.recurrence
    return [f"{number}. {_who(line, review)}", f"{spell.reason} ({state})", since, problem.diagnosis]


def _chart(lines: Sequence[Sequence[Problem]], review: Review, settings: Settings) -> Figure | None:
    """Each one's worst measure, numbered as in the list. A day with no reading has nothing to show."""
    health = review.health
    heard = set(health.detectors[health.reporting.any(axis=1)])
    heard |= {one.detector for one, *_ in lines if one.symptom.partial or not one.symptom.whole}
    numbered = [(number, line[0]) for number, line in enumerate(lines, 1) if line[0].detector in heard][:_DRAWN]
    if not numbered:
        return None
    traces = dict(traces_by_detector(Store.of(settings), health.day.date, [one.detector for _, one in numbered]))
    panels = []
    for number, problem in numbered:
        own = traces.get(problem.detector, {})
        if measure := next((name for name in (*problem.symptom.measures, *own) if name in own), None):
            panels.append(
                Panel(own[measure], measure, f"{number}. {review.label(problem.detector)}: {problem.spell.reason}")
            )
    if not panels:
        return None
    figure = new_figure(PAGE_INCHES, 1.1 + 1.3 * -(-len(panels) // 2))
    draw_panels(figure, panels, settings, columns=min(len(panels), 2))
    return figure
