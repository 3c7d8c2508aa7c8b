"""Find the columns that tell a file's detectors apart."""

import re
from collections.abc import Sequence

from pfnc_tasks.ingest.files.columns.keys import KeyTests
from pfnc_tasks.ingest.files.columns.statistics import FEWEST_TIMES, NEARLY_ALL
from pfnc_tasks.ingest.files.columns.survey import Survey
from pfnc_tasks.ingest.files.columns.titles import id_in_title
from pfnc_tasks.parsing import names, roles, vocabulary
from pfnc_tasks.parsing.clocks import DAY_MS
from pfnc_tasks.parsing.named_dates import YEARS, is_calendar_name
from pfnc_tasks.parsing.notation import Notation
from pfnc_tasks.parsing.roles import IdRank
from pfnc_tasks.parsing.timestamp_text import is_date

# These are chosen by judgement.
_MOST_PARTS = 5  # of an id: site, leg, movement, class, and one more
_MOST_CANDIDATES = 40  # each costs a pass over the sample
_FEWEST_CONFLICTS = 3  # fewer may be readings that were revised
_LOCAL_VALUE = re.compile(r"\d\d?|[^\W\d]{1,3}")  # such as 2 or NBL, which every site may have


def given_ids(survey: Survey) -> list[int] | None:
    """Those that the flags or the settings name, if they do."""
    hints, source = survey.hints, survey.settings and survey.settings.source
    if hints.detector or hints.detector_id or hints.layout == "detector-columns":
        return [survey.table.column(name, "--detector") for name in hints.detector]
    if not source or len(known := survey.find(*source.detector)) < len(source.detector):
        return None
    return known


def find_ids(survey: Survey) -> list[int]:
    """The columns that together name a detector. None does if each detector has a column, or there is only one."""
    if (given := given_ids(survey)) is not None:
        return given
    headers, stats = survey.headers, survey.stats
    named = (c for c in survey.free if roles.measure_kind(h := headers[c]) or roles.is_value(h) or roles.is_total(h))
    values = [column for column in (*named, *survey.known_measures) if not stats.is_text[column]]
    candidates = _candidates(survey, {*values, *survey.subdividing, *survey.classes.parts})
    if survey.slots:
        values = next(iter(survey.slots.columns.values()))
    numeric = [column for column in survey.free if not stats.is_text[column] and not stats.is_running_number[column]]
    tests = KeyTests(survey.rows, survey.clock, values or numeric)
    ids = _by_name(survey, tests, candidates)
    ids += _by_conflicts(survey, tests, candidates, ids)
    ids += _site(survey, tests, [column for column in candidates if column not in ids], ids)
    # A link can carry several sites, so a title that names the site says more.
    is_link = len(ids) == 1 and "link" in names.alphanumeric(headers[ids[0]]) and tests.series_count(ids) == 1
    return [] if is_link and id_in_title(survey.table) else ids


def are_local(survey: Survey, ids: Sequence[int]) -> bool:
    """Whether the ids only tell apart the detectors of one site, as directions and channel numbers do."""
    return not any(roles.is_site(survey.headers[column]) for column in ids) and all(
        roles.is_direction(survey.headers[column]) or all(map(_LOCAL_VALUE.fullmatch, survey.words(column)))
        for column in ids
    )


def is_like_site(survey: Survey, column: int, *, any_number: bool = False) -> bool:
    """Whether the values could name sites: every row has a name, a code, or a number of three digits or more."""
    stats, header = survey.stats, survey.headers[column]
    if roles.has_word(header, (*vocabulary.WEATHER, *vocabulary.REMARK)) or roles.why_no_measure(header):
        return False
    if stats.notations[column, Notation.BLANK]:
        return False
    if not stats.is_text[column]:
        low, high = stats.minimum[column], stats.maximum[column]
        is_year = stats.distinct[column] == 1 and int(high) in YEARS
        return bool(stats.is_whole[column] and low >= (1 if any_number else 100) and not is_year)
    words = survey.words(column)
    is_time = any(is_date(word) or re.search(r"\d:\d\d", word) for word in words[:3])
    is_name = all(len(word) > 2 or re.search(r"\d", word) for word in words)
    return is_name and not is_time and not all(map(is_calendar_name, words))


def _candidates(survey: Survey, taken: set[int]) -> list[int]:
    """The likeliest first."""
    headers, stats = survey.headers, survey.stats
    # Among rows of whole days, a column that tells them apart may be a time of day that was missed.
    needs_name = not survey.slots and not (survey.clock % DAY_MS).any()

    def may_be(column: int) -> bool:
        rank = roles.id_rank(headers[column])
        if column in taken or stats.is_blank[column] or not roles.may_be_id(headers[column]):
            return False
        if rank >= IdRank.PLACE:  # "Central Station" may head the counts of a detector
            return roles.is_surely_id(headers[column]) or not stats.has_daily_cycle[column]
        is_named = bool(rank) or roles.is_direction(headers[column])
        is_traffic = stats.has_daily_cycle[column] and stats.minimum[column] <= 0  # a quiet count has few values too
        has_fractions = stats.notations[column, Notation.STORED :].any() and not stats.is_text[column]
        return not has_fractions and (is_named or not (needs_name or stats.repeats_time[column] or is_traffic))

    def order(column: int) -> tuple[int, bool]:
        return -roles.id_rank(headers[column]), not stats.is_text[column]

    return sorted(filter(may_be, survey.free), key=order)[:_MOST_CANDIDATES]


def _by_name(survey: Survey, tests: KeyTests, candidates: list[int]) -> list[int]:
    """The likeliest id, and any direction."""
    headers, others = survey.headers, survey.subdividing
    conflicts = tests.usual_conflicts(others)

    def is_id(column: int) -> bool:
        rank, is_text = roles.id_rank(headers[column]), survey.stats.is_text[column]
        if roles.is_surely_id(headers[column]) or (rank >= IdRank.PLACE and is_text):
            return True
        if rank and tests.changes_seldom(column):
            return bool(set(survey.words(column)) - {"0"})
        if rank and conflicts:
            return tests.could_be_detectors([column]) and tests.usual_conflicts([*others, column]) < conflicts
        return bool(rank or is_text) and not conflicts and tests.interleaves(column)

    directions = [column for column in sorted(candidates) if roles.is_direction(headers[column])][:1]
    first = next((column for column in candidates if column not in directions and is_id(column)), None)
    return directions if first is None else [first, *directions]


def _by_conflicts(survey: Survey, tests: KeyTests, candidates: list[int], ids: list[int]) -> list[int]:
    """Different readings for one detector and time show a missing key. Add the best, until none helps."""
    key, added = [*survey.subdividing, *ids], list[int]()
    while len(ids) + len(added) < _MOST_PARTS and (conflicts := tests.usual_conflicts(key)):
        scores = {
            c: (
                tests.usual_conflicts([*key, c]),
                roles.id_rank(survey.headers[c]) < IdRank.PLACE,
                tests.series_count([c]),
            )
            for c in candidates
            if c not in key and tests.could_be_detectors([*key, c])
        }
        best = min(scores, key=scores.__getitem__, default=None)
        if best is None or scores[best][0] > NEARLY_ALL * conflicts:
            break
        key.append(best)
        added.append(best)
    # On a sparse grid, or where counts overlap only in part, sites seldom share a time.
    if are_local(survey, [*ids, *added]) and (conflicts := tests.scattered_conflicts(key)) >= _FEWEST_CONFLICTS:
        for column in (c for c in candidates if c not in key and _has_few_values(survey, tests, c)):
            is_label = roles.id_rank(survey.headers[column]) or is_like_site(survey, column)
            if is_label and tests.scattered_conflicts([*key, column]) <= (1 - NEARLY_ALL) * conflicts:
                return [*added, column]
    return added


def _has_few_values(survey: Survey, tests: KeyTests, column: int) -> bool:
    return tests.series_count([column]) * (1 if survey.slots else FEWEST_TIMES) <= len(survey.clock)


def _site(survey: Survey, tests: KeyTests, candidates: list[int], ids: list[int]) -> list[int]:
    """A site causes no conflict if the file has only one, or if each was counted on days of its own."""
    headers, is_local = survey.headers, are_local(survey, ids)
    if any(roles.is_site(headers[column]) for column in ids):
        return []
    key = [*survey.subdividing, *ids]
    candidates = [column for column in candidates if _has_few_values(survey, tests, column)]
    for column in (c for c in candidates if ids and roles.is_site(headers[c])):
        if is_local or tests.series_count([*key, column]) > tests.series_count(key):
            return [column]
    if not is_local:
        return []
    # With directions alone, the title or the file's name stands for the site.
    needs_site = not all(roles.is_direction(headers[c]) or roles.is_sensor(headers[c]) for c in ids)
    for column in candidates:
        if tests.never_returns(column, key) and is_like_site(survey, column, any_number=bool(ids)):
            return [column]
    constant = (c for c in candidates if needs_site and tests.series_count([c]) == 1 and is_like_site(survey, c))
    # Beside a lone id such as 11 and 12, which may well be a site's, a constant is more likely a postcode or a town.
    is_channel = len(ids) == 1 and all(len(word) == 1 or word.isalpha() for word in survey.words(ids[0]))
    return [c for c in constant if len(ids) > 1 or (is_channel and re.search(r"\d", survey.words(c)[0]))][:1]
