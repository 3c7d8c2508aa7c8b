"""Read the column `sum_of`, and refuse sums that cannot hold."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from graphlib import CycleError, TopologicalSorter

from pfnc_tasks.core.wording import did_you_mean
from pfnc_tasks.detectors.sheet import Rows
from pfnc_tasks.detectors.table import DetectorTable, Stay

PLUS = " + "


def read_parts(text: str, total: str, known: Collection[str]) -> tuple[str, ...]:
    """Ids with a + between them. An id may hold a + itself, since only the `known` ones are looked for."""
    if not text:
        return ()
    spaced = tuple(re.split(r"\s+\+\s+", text))
    readings = [spaced] if len(spaced) > 1 and all(part in known for part in spaced) else _readings(text, known)
    readings = [parts for parts in readings if parts != (total,)] or readings
    if not readings:
        raise ValueError(_unknown(spaced, known))
    if len(readings) > 1:
        raise ValueError(f"its sum_of, {text!r}, can be read in two ways. Put spaces around each + between two ids.")
    (parts,) = readings
    if total in parts:
        raise ValueError(f"its sum_of names {total!r} itself.")
    if repeated := [part for part in parts if parts.count(part) > 1]:
        raise ValueError(f"its sum_of names {repeated[0]!r} twice.")
    return parts


def _readings(text: str, known: Collection[str]) -> list[tuple[str, ...]]:
    """Up to two ways to cut the text into known ids."""
    pieces = text.split("+")
    ways: list[list[tuple[str, ...]]] = [[()]]  # by the number of pieces that they use
    for stop in range(1, len(pieces) + 1):
        names = ["+".join(pieces[start:stop]).strip() for start in range(stop)]
        ways.append([(*way, name) for start, name in enumerate(names) if name in known for way in ways[start]][:2])
    return ways[-1]


def _unknown(spaced: Sequence[str], known: Collection[str]) -> str:
    pieces = spaced if len(spaced) > 1 else [piece.strip() for piece in spaced[0].split("+")]
    name = next(piece for piece in pieces if piece not in known)
    if not name:
        return "its sum_of has a + with no id beside it."
    if len(listed := re.split(r"[\s,;|]+", name)) > 1 and all(one in known for one in listed):
        return f"its sum_of names {name!r}, which is no detector. Put a + between ids: {PLUS.join(listed)}"
    hint = did_you_mean(name, known) or " Give each part a line."
    return f"its sum_of names {name!r}, which is not in the table.{hint}"


def refuse_impossible_sums(rows: Rows, table: DetectorTable, numbers: Sequence[int]) -> None:
    """`numbers` are the lines of the table's stays. A detector and those that replace it count as one."""
    places = table.first_at_place
    own = defaultdict(list)
    for index, stay in enumerate(table.stays):
        own[stay.detector].append(index)
    totals = {index: stay for index, stay in enumerate(table.stays) if stay.sum_of}
    parts: dict[int, set[int]] = defaultdict(set)
    for index, total in totals.items():
        stays = [one for name in total.sum_of for one in own[name]]
        parts[places[index]] |= {places[one] for one in stays}
        with rows.at(numbers[index]):
            _refuse_other_sites(total, [table.stays[one] for one in stays])
    try:
        TopologicalSorter(parts).prepare()
    except CycleError as error:
        cycle = error.args[1][::-1]
        line = min(numbers[index] for index in totals if places[index] in cycle)
        chain = " includes ".join(repr(table.stays[index].detector) for index in cycle)
        raise rows.mistake(line, f"the sums form a cycle: {chain}.") from None


def _refuse_other_sites(total: Stay, parts: Sequence[Stay]) -> None:
    placed = [stay for stay in (total, *parts) if stay.site and stay.start <= total.end and total.start <= stay.end]
    for stay in placed:
        if stay.site != placed[0].site:
            raise ValueError(
                f"its part {stay.detector!r} is at the site {stay.site!r}, but {placed[0].detector!r} is at "
                f"{placed[0].site!r}. A sum and its parts must be at one site."
            )
