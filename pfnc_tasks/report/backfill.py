"""A backfill's summary, in Markdown: a calendar of its days, and those that need a look."""

import calendar
import re
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import groupby

from matplotlib.collections import PatchCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from pfnc_tasks.core.days import WEEK
from pfnc_tasks.core.wording import counted, date_ranges
from pfnc_tasks.report.charts.canvas import GREY, INK, PAGE_INCHES, new_figure
from pfnc_tasks.report.markdown import escaped, image, table
from pfnc_tasks.report.outcome import Fate, Outcome

_MOST_DAY_ROWS = 60
_MOST_WARNINGS = 30
_OPENING_WORDS = 5  # enough to tell pfnc's warnings apart, and they come before any list of detectors
_MONTHS_ACROSS = 3
_MONTH_WIDTH, _MONTH_HEIGHT = WEEK + 0.6, 7.8  # in cells: six weeks, a title and the names of the weekdays
_LEGEND_INCHES = 0.5


def backfill_page(outcome: Outcome) -> str:
    blocks = [f"### Backfill of {date_ranges(outcome.days)}", f"**{outcome.headline()}**"]
    for year, days in groupby(outcome.days, lambda day: day.year):
        blocks.append(image(f"Calendar of {year}", calendar_chart(outcome, list(days))))
    blocks += [
        "Under each date is the share of the readings that were due, and were absent or faulty.",
        "#### Days",
        *_listing(["Days", "State", "Cause"], list(_day_rows(outcome)), _MOST_DAY_ROWS),
    ]
    if changes := list(_changes(outcome)):
        blocks += ["#### What changed", *changes]
    if rows := list(_warning_rows(outcome)):
        blocks += ["#### Warnings", *_listing(["Days", "Warning, as on the last of them"], rows, _MOST_WARNINGS)]
    return "\n\n".join(blocks) + "\n"


def final_page(outcome: Outcome) -> str:
    """For a night that made earlier days final."""
    return "\n\n".join([f"### Final edition of {date_ranges(outcome.finalised)}", *_changes(outcome)]) + "\n"


def _changes(outcome: Outcome) -> Iterator[str]:
    yield from map(escaped, outcome.changes())
    if len(outcome.moved) > 1:
        rows = [[str(day), "; ".join(map(str, moved))] for day, moved in sorted(outcome.moved.items())]
        yield from _listing(["Day", "Totals moved"], rows, _MOST_DAY_ROWS)


def _day_rows(outcome: Outcome) -> Iterator[list[str]]:
    """The worst first. Days with the same fate and cause share a row."""
    for fate in (Fate.FAILED, Fate.NOT_REACHED, Fate.DEGRADED, Fate.NO_ROWS, Fate.PUBLISHED, Fate.CURRENT):
        by_cause: dict[str, list[date]] = {}
        for day in outcome.having(fate):
            by_cause.setdefault(outcome.days[day].cause, []).append(day)
        yield from ([date_ranges(days), fate.words, cause] for cause, days in by_cause.items())


def _warning_rows(outcome: Outcome) -> Iterator[list[str]]:
    """Warnings that open with the same words share a row, or those whose figures change daily would hide the rest."""
    alike: dict[tuple[str, ...], dict[date, str]] = {}
    for warning, days in outcome.warnings.items():
        opening = tuple(re.sub(r"[\d,]+", "", warning).split()[:_OPENING_WORDS])
        alike.setdefault(opening, {}).update(dict.fromkeys(days, warning))
    yield from ([date_ranges(by_day, 3), by_day[max(by_day)]] for by_day in alike.values())


def _listing(header: Sequence[str], rows: Sequence[Sequence[str]], most: int) -> Iterator[str]:
    yield table(header, rows[:most], text_columns=len(header))
    if len(rows) > most:
        yield f"The run's log has {counted(len(rows) - most, 'more line')}."


def calendar_chart(outcome: Outcome, days: Sequence[date]) -> Figure:
    """The months of these days, in weeks from Monday."""
    months = [list(own) for _, own in groupby(days, lambda day: (day.year, day.month))]
    across = min(max(len(months), 2), _MONTHS_ACROSS)
    width, height = across * _MONTH_WIDTH, -(-len(months) // across) * _MONTH_HEIGHT
    figure = new_figure(PAGE_INCHES, min(PAGE_INCHES / width, 0.36) * height + _LEGEND_INCHES)
    axes = figure.subplots()
    axes.set(xlim=(-0.1, width - 0.5), ylim=(height, 0))
    axes.set_axis_off()

    def write(x: float, y: float, text: str, size: float, weight: str = "normal") -> None:
        axes.text(x, y, text, size=size, weight=weight, color=INK, ha="center", va="center", in_layout=False)

    cells = []
    for number, month in enumerate(months):
        left, top = number % across * _MONTH_WIDTH, number // across * _MONTH_HEIGHT
        first = month[0].replace(day=1)
        write(left + WEEK / 2, top + 0.5, f"{first:%B %Y}", 9, "bold")
        for weekday, name in enumerate(calendar.day_abbr):
            write(left + weekday + 0.5, top + 1.2, name[:2], 7)
        for day in month:
            x, y = left + day.weekday(), top + 1.6 + (first.weekday() + day.day - 1) // WEEK
            fate, lost = outcome.days[day].fate, outcome.days[day].lost_share
            cells.append(Rectangle((x, y), 1, 1, facecolor=fate.colour, edgecolor=GREY, linewidth=0.7))
            write(x + 0.5, y + 0.33, str(day.day), 8, "bold" if fate in (Fate.DEGRADED, Fate.FAILED) else "normal")
            write(x + 0.5, y + 0.75, "" if lost is None else f"{lost:.0%}", 6)
    axes.add_collection(PatchCollection(cells, match_original=True), autolim=False)
    keys = [Patch(facecolor=fate.colour, edgecolor=GREY, label=fate.words) for fate in outcome.fates()]
    figure.legend(handles=keys, loc="outside upper left", ncols=len(keys), fontsize=8, frameon=False, columnspacing=1)
    return figure
