"""Find a site's id outside the table: in the title lines, or in the file's name."""

import re
from collections.abc import Iterator, Sequence

from pfnc_tasks.ingest.files.formats.table import Table
from pfnc_tasks.parsing import names, roles, vocabulary
from pfnc_tasks.parsing.named_dates import YEARS, is_calendar_name
from pfnc_tasks.parsing.roles import IdRank
from pfnc_tasks.parsing.timestamp_text import is_date

_EXTENSIONS = r"(\.(csv|tsv|tab|txt|dat|gz|parquet|pq|xlsx|xlsm|xls|ods))+$"
_DATES_AND_COPIES = r"[-_ ]*((?<!\d)(19|20)\d\d[-_][01]\d([-_][0-3]\d)?(?!\d)|\(\d+\)$)"
_DATE_FOLDER = r"\d\d?|(19|20)\d\d([01]\d([0-3]\d)?)?"
_CODE = re.compile(r"(?=.*\d{3})[^\W_][\w-]*|[A-Z]+-?\d+")  # 704521, A-0042 or K7


def id_in_title(table: Table) -> str | None:
    """The value of a label such as `Site code`."""
    pairs = [pair for pair in _labelled(table) if roles.id_rank(pair[0]) >= IdRank.PLACE or roles.is_junction(pair[0])]
    return max(pairs, key=lambda pair: roles.id_rank(pair[0]))[1] if pairs else None


def code_in_title(table: Table) -> str | None:
    """The first value that looks like an id, under a label in any language, or that a word for a place labels."""
    for label, value in _labelled(table):
        if roles.is_word(label, vocabulary.SITE_IN_TITLE):
            return value
        is_other = roles.is_time(label) or roles.is_total(label) or roles.has_word(label, vocabulary.REMARK)
        is_year = value.isdecimal() and int(value) in YEARS
        if _CODE.fullmatch(value) and not (is_other or is_year or is_date(value) or roles.why_no_measure(label)):
            return value
    return None


def _labelled(table: Table) -> Iterator[tuple[str, str]]:
    """Each label above the header, with the value after it or below it."""
    for row, below in zip(table.titles, [*table.titles[1:], []], strict=False):
        filled = [cell for cell in row if cell]
        for column, cell in enumerate(row):
            label, colon, value = (part.strip() for part in cell.partition(":"))
            beside = "".join(row[column + 1 : column + 2])
            if not value:
                in_pair = colon or (len(filled) == 2 and not roles.id_rank(beside))
                value = beside if in_pair else "".join(below[column : column + 1]) * (len(filled) > 1)
            if len(filled) == 1 and not colon and (match := re.fullmatch(r"(\D+?)[\s#=]+(\S*\d\S*)", cell)):
                label, value = match.groups()
            if value and not label[:1].isdigit() and label:
                yield label, names.normalize_id(value)


def _is_period(folder: str) -> bool:
    return bool(re.fullmatch(_DATE_FOLDER, folder)) or is_calendar_name(re.sub(r"\W*(19|20)\d\d\W*", "", folder))


def id_in_name(name: str, folders: Sequence[str] = ()) -> str:
    """A file's name and its folders in an archive, less what changes from one export of a detector to the next."""
    stem = re.sub(_EXTENSIONS, "", name.encode(errors="replace").decode(), flags=re.I)
    parts = [*(folder for folder in folders if not _is_period(folder)), stem]
    parts = [re.sub(_DATES_AND_COPIES, "", part).strip("-_ ") for part in parts]
    return names.normalize_id("/".join(filter(None, parts))) or "detector"
