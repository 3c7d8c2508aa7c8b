"""Sites whose detectors' ids differ only in a direction, a lane or a channel. A bare number is none of those."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence

from pfnc_tasks.core.wording import some_of
from pfnc_tasks.onboarding.sites.site import Site
from pfnc_tasks.parsing import vocabulary
from pfnc_tasks.parsing.names import name_words

_PARTS = (*vocabulary.DIRECTION, *vocabulary.LANE, *vocabulary.CHANNEL)
_GENERIC = {"", *vocabulary.SENSOR, *vocabulary.SITE, *_PARTS}  # stems that name no place
_ENDING = re.compile(
    rf"""
    (?: [\s_/:.,(\[-]+ | (?<=\d)(?=[^\W\d]) )
    (?:
        (?: {"|".join((*vocabulary.COMPASS, *vocabulary.WAY, *vocabulary.TURN))} )
        | (?: {"|".join(_PARTS)} | l | r | ri | ch ) [\s_.-]? \d\d?
        | (?: {"|".join(vocabulary.DIRECTION)} | towards ) [\s_]+ [^/()]+
    )
    [)\]]? $
    | [\s_/:]* [+-] $
    """,
    re.IGNORECASE | re.VERBOSE,
)
_LETTER = re.compile(r"(?:[\W_]+|(?<=\d))[^\W\d_][)\]]?$")
_CELL = re.compile(r"((?:\\.|[^\\/])*)/")  # of an id of several columns, as `detector_ids` joins them


def sites_by_columns(ids: Collection[str], columns: Sequence[str]) -> Iterator[Site]:
    """`columns` are `source.detector`. Only their names can tell a site and its loops from a town and its sites."""
    words = [set(name_words(name).split()) for name in columns]
    within = {index for index, own in enumerate(words) if own.intersection(_PARTS)}
    sensors = {index for index, own in enumerate(words) if own.intersection(vocabulary.SENSOR)}
    places = {index for index, own in enumerate(words) if own.intersection(vocabulary.SITE + vocabulary.JUNCTION)}
    if places - sensors - within:
        within |= sensors
    shared = [index for index in range(len(columns)) if index not in within]
    if not within or all(words[index].intersection(vocabulary.NETWORK_PART) for index in shared):
        return
    members = defaultdict(set)
    for name in ids:
        if len(cells := _CELL.findall(f"{name}/")) == len(columns) and any(cells[index] for index in shared):
            members["/".join(cells[index] for index in shared)].add(name)
    evidence = f"ids that differ only in the column {' and '.join(repr(columns[index]) for index in sorted(within))}"
    yield from (Site(site, frozenset(own), (evidence,)) for site, own in members.items())


def sites_by_endings(ids: Collection[str]) -> Iterator[Site]:
    members, lettered = defaultdict(set), set()
    for name in ids:
        stem = name
        while (ending := _ENDING.search(stem)) and ending.start():
            stem = stem[: ending.start()]
        if stem != name:
            members[stem].add(name)
        elif letter := _LETTER.search(name):
            lettered.add(name[: letter.start()])  # beside an A or a B, an E or a G is only a letter
    for stem, own in members.items():
        if stem not in lettered and name_words(stem) not in _GENERIC:
            endings = some_of(sorted(repr(name.removeprefix(stem)) for name in own), 4)
            yield Site(stem, frozenset(own), (f"ids that differ only in a direction, lane or channel ({endings})",))
