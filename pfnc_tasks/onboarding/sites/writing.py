"""Write proposed sites as a new table of detectors, with all that the present one has."""

import csv
import os
from dataclasses import replace
from datetime import date
from pathlib import Path

from pfnc_tasks.detectors.sheet import Rows
from pfnc_tasks.detectors.table import DetectorTable
from pfnc_tasks.detectors.table_lines import is_comment, table_of
from pfnc_tasks.detectors.table_sums import PLUS
from pfnc_tasks.errors import ConfigError
from pfnc_tasks.onboarding.sites.proposal import SiteProposal


def refuse_unusable(path: Path) -> None:
    if os.path.lexists(path):
        raise ConfigError(f"{path} exists, and was left alone. Give --write-sites the name of a new file.")
    if path.suffix.lower() != ".csv":
        raise ConfigError(f"--write-sites writes CSV, so the name {path.name!r} must end in .csv.")


def write_sites(path: Path, proposal: SiteProposal, rows: Rows, table: DetectorTable, day: date) -> None:
    """`table` is that of `rows`. Nothing is written unless it would be read."""
    extended = _extended(rows, proposal, table, day)
    table_of(replace(extended, origin="the table with the proposed sites"))
    try:
        with path.open("x", encoding="utf-8", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows([extended.header, *(cells for _, cells in extended.lines)])
    except OSError as error:
        raise ConfigError(f"Cannot write {path}: {error.strerror}. Give --write-sites another name.") from None


def _extended(rows: Rows, proposal: SiteProposal, table: DetectorTable, day: date) -> Rows:
    """A site goes on the line that holds on the day, and on the others of its chain of replacements."""
    site_of = {name: site.name for site in proposal.sites for name in site.detectors}
    sum_of = {total.detector: PLUS.join(total.parts) for total in proposal.totals}
    header = [*rows.header, "site", *(["sum_of"] if sum_of and "sum_of" not in rows.header else [])]
    standing = {index: stay.detector for index, stay in enumerate(table.stays) if stay.start <= day <= stay.end}
    at_place = {table.first_at_place[index]: site_of.get(name, "") for index, name in standing.items()}

    def filled(cells: list[str], **given: str) -> list[str]:
        cells = [*cells, *[""] * len(header)][: len(header)]
        return [given.get(name) or cell for name, cell in zip(header, cells, strict=True)]

    lines, index = [], 0
    for number, cells in rows.lines:
        if not is_comment(rows, cells):
            site = at_place.get(table.first_at_place[index], "")
            cells, index = filled(cells, site=site, sum_of=sum_of.get(standing.get(index, ""), "")), index + 1
        lines.append((number, cells))
    last = max((number for number, _ in lines), default=1)
    for number, name in enumerate(sorted(site_of.keys() - table.detectors, key=lambda n: (site_of[n], n)), last + 1):
        lines.append((number, filled([], detector=name, site=site_of[name], sum_of=sum_of.get(name, ""))))
    return replace(rows, header=header, lines=lines)
